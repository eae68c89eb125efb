/* SPDX-License-Identifier: GPL-3.0-or-later */

// An RTL2832U demodulator with an R820T tuner: the registers that librtlsdr sets them up with.

#include "radio.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

namespace {

constexpr double CRYSTAL = 28.8e6;
constexpr double LOWEST_VCO = 1.74e9, HIGHEST_VCO = 3.6e9; // it does not lock beyond these

// The RTL2832U. A request's index selects a block or a page, and its value an address.
constexpr int I2C_BLOCK = 6, TUNER_ADDRESS = 0x34, WRITE_PAGE_1 = 0x11;
constexpr int INVERSION = 0x15, IF_FREQUENCY = 0x19, RESAMPLING_RATIO = 0x9f;

// The R820T.
constexpr int LNA = 0x05, MIXER = 0x07, DIVIDER = 0x10, FRACTION_OFF = 0x12;
constexpr int WHOLE = 0x14, FRACTION_LOW = 0x15, FRACTION_HIGH = 0x16;
constexpr int CHIP_ID = 0x96, LOCKED = 0x40, VCO_CENTRED = 0x20, STATUS_UP_TO_LOCK = 3;
// The tenths of a decibel that each step of a stage adds.
constexpr std::array LNA_STEPS{ 0, 9, 13, 40, 38, 13, 31, 22, 26, 31, 26, 14, 19, 5, 35, 13 };
constexpr std::array MIXER_STEPS{ 0, 5, 10, 10, 19, 9, 10, 25, 17, 10, 8, 16, 13, 6, 3, -8 };

uint8_t reversed(uint8_t byte)
{
    uint8_t result = 0;
    for (int bit = 0; bit < 8; bit++)
        result = result << 1 | (byte >> bit & 1);
    return result;
}

double decibels(const std::array<int, 16>& steps, uint8_t value)
{
    return std::accumulate(steps.begin(), steps.begin() + (value & 15) + 1, 0) / 10.0;
}

class RtlSdr : public Radio
{
public:
    explicit RtlSdr(const Setup& setup)
        : Radio({ 0x0bda, 0x2838, "Realtek", "RTL2838UHIDIR", 127.4 }, setup)
    {
    }

private:
    int answer(const Request& request) override
    {
        if (request.index >> 8 == I2C_BLOCK && request.value == TUNER_ADDRESS)
            return request.reads ? read_tuner(request) : write_tuner(request);
        if (!request.reads && request.index == WRITE_PAGE_1)
            write_demodulator(request);
        return request.length;
    }

    void write_demodulator(const Request& request)
    {
        const int address = request.value >> 8;
        std::copy_n(request.data, request.length, d_demodulator.begin() + address);
        // Direct sampling has no tuner to invert the spectrum, and the demodulator does the tuning.
        if (address == IF_FREQUENCY + 2 && !(d_demodulator[INVERSION] & 1)) {
            d_settings.frequency = if_frequency();
            retune();
        }
        if (address != RESAMPLING_RATIO + 2)
            return;
        const uint32_t ratio = demodulator(RESAMPLING_RATIO, 4);
        d_settings.rate = CRYSTAL * (1 << 22) / (ratio | (ratio & 1 << 27) << 1);
        d_settings.bandwidth = 0.9 * d_settings.rate;
        retune();
    }

    //! The first byte is a register's address, and the others go there and onwards.
    int write_tuner(const Request& request)
    {
        std::copy_n(request.data + 1, request.length - 1, d_tuner.begin() + request.data[0]);
        d_settings.agc = !(d_tuner[LNA] & 0x10) || d_tuner[MIXER] & 0x10;
        d_settings.gain = decibels(LNA_STEPS, d_tuner[LNA]) + decibels(MIXER_STEPS, d_tuner[MIXER]);
        return request.length;
    }

    //! librtlsdr ends each retune by asking whether the synthesiser has locked.
    int read_tuner(const Request& request)
    {
        const bool locks = LOWEST_VCO < vco() && vco() < HIGHEST_VCO;
        const int status[] = { CHIP_ID, 0, locks ? LOCKED : 0, 0, VCO_CENTRED };
        for (int i = 0; i < std::min(request.length, 5); i++)
            request.data[i] = reversed(status[i]);
        if (request.length != STATUS_UP_TO_LOCK)
            return request.length;

        const double frequency = vco() / (2 << (d_tuner[DIVIDER] >> 5)) - if_frequency();
        const std::string where = std::to_string(static_cast<int>(frequency / 1e6)) + "MHz";
        if (is("failing-at-" + where) || (is("failing-once") && (d_failed = !d_failed)))
            return -1;
        d_settings.frequency = frequency;
        retune();
        return request.length;
    }

    double vco() const
    {
        const int whole = 4 * (d_tuner[WHOLE] & 63) + (d_tuner[WHOLE] >> 6) + 13;
        const int fraction = d_tuner[FRACTION_HIGH] << 8 | d_tuner[FRACTION_LOW];
        return 2 * CRYSTAL * (whole + (d_tuner[FRACTION_OFF] & 0x08 ? 0 : fraction / 65536.0));
    }

    //! It is stored negated, in 22 bits.
    double if_frequency() const
    {
        return CRYSTAL * (-demodulator(IF_FREQUENCY, 3) & 0x3fffff) / (1 << 22);
    }

    uint32_t demodulator(int address, int bytes) const
    {
        uint32_t value = 0;
        for (int i = 0; i < bytes; i++)
            value = value << 8 | d_demodulator[address + i];
        return value;
    }

    std::array<uint8_t, 512> d_demodulator{}, d_tuner{};
    bool d_failed = false;
};

} // namespace

std::unique_ptr<Radio> make_rtl_sdr(const Setup& setup) { return std::make_unique<RtlSdr>(setup); }
