/* SPDX-License-Identifier: GPL-3.0-or-later */

// A SoapySDR receiver for the tests: a tone at a fixed radio frequency, plus white noise.
// driver.py lists its device arguments.

#include <SoapySDR/ConverterRegistry.hpp>
#include <SoapySDR/Device.hpp>
#include <SoapySDR/Formats.hpp>
#include <SoapySDR/Registry.hpp>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <cmath>
#include <complex>
#include <random>
#include <thread>

namespace {

using SoapySDR::Kwargs;
using SoapySDR::RangeList;
using Clock = std::chrono::steady_clock;
using Names = std::vector<std::string>;
using Seconds = std::chrono::duration<double>;

constexpr const char* DRIVER = "coopsense_test";
constexpr double STEP_SECONDS = 0.02; // of signal in a paced read

double number(const Kwargs& args, const std::string& key, double otherwise)
{
    const auto found = args.find(key);
    return found == args.end() ? otherwise : std::stod(found->second);
}

class Radio : public SoapySDR::Device
{
public:
    explicit Radio(const Kwargs& args)
        : d_serial(number(args, "serial", number(args, "index", 0))),
          d_tone(number(args, "tone", 100.1e6)),
          d_amplitude(std::pow(10, number(args, "tone_db", -30) / 20)),
          d_paced(number(args, "paced", 1)),
          d_hardware_time(number(args, "hardware_time", 0)),
          d_overflow_every(number(args, "overflow_every", 0)),
          d_overflow_loses(number(args, "overflow_loses", 1001)),
          d_stall_after(number(args, "stall_after", 0)),
          d_bits(d_serial),
          d_noise(0, std::pow(10, number(args, "noise_db", -30) / 20) / std::sqrt(2))
    {
    }

    std::string getDriverKey() const override { return DRIVER; }
    std::string getHardwareKey() const override { return "radio " + std::to_string(d_serial); }
    size_t getNumChannels(int direction) const override { return direction == SOAPY_SDR_RX; }

    void setSampleRate(int, size_t, double rate) override { d_rate = rate; }
    double getSampleRate(int, size_t) const override { return d_rate; }
    RangeList getSampleRateRange(int, size_t) const override { return { { 1e3, 100e6 } }; }

    // SoapySDR routes the calls without a name to the one tunable element.
    Names listFrequencies(int, size_t) const override { return { "RF" }; }
    void setFrequency(int, size_t, const std::string&, double hz, const Kwargs&) override
    {
        d_frequency = hz;
    }
    double getFrequency(int, size_t, const std::string&) const override { return d_frequency; }
    RangeList getFrequencyRange(int, size_t, const std::string&) const override
    {
        return { { 0, 6e9 } };
    }

    // The stock source blocks set all of these. They change nothing, so the levels stay known.
    Names listAntennas(int, size_t) const override { return { "RX" }; }
    Names listGains(int, size_t) const override { return { "RF" }; }
    SoapySDR::Range getGainRange(int, size_t, const std::string&) const override
    {
        return { 0, 100 };
    }
    RangeList getBandwidthRange(int, size_t) const override { return { { 0, 100e6 } }; }
    bool hasGainMode(int, size_t) const override { return true; }
    bool hasDCOffsetMode(int, size_t) const override { return true; }
    bool hasDCOffset(int, size_t) const override { return true; }
    bool hasIQBalance(int, size_t) const override { return true; }
    bool hasFrequencyCorrection(int, size_t) const override { return true; }

    bool hasHardwareTime(const std::string&) const override { return d_hardware_time; }

    Names getStreamFormats(int, size_t) const override
    {
        return { SOAPY_SDR_CF32, SOAPY_SDR_CS16, SOAPY_SDR_CS8 };
    }
    size_t getStreamMTU(SoapySDR::Stream*) const override { return 16384; }

    SoapySDR::Stream*
    setupStream(int, const std::string& format, const std::vector<size_t>&, const Kwargs&) override
    {
        d_format = format;
        return reinterpret_cast<SoapySDR::Stream*>(this);
    }

    int activateStream(SoapySDR::Stream*, int, long long, size_t) override
    {
        d_due = Clock::now();
        return 0;
    }

    int deactivateStream(SoapySDR::Stream*, int, long long) override { return 0; }

    int readStream(SoapySDR::Stream*,
                   void* const* buffers,
                   size_t count,
                   int& flags,
                   long long& time_ns,
                   long timeout_us) override
    {
        const bool stalled = d_stall_after && d_given == d_stall_after;
        const bool early = d_paced && Clock::now() < d_due + Seconds(STEP_SECONDS);
        if (stalled || (early && !timeout_us)) {
            std::this_thread::sleep_for(Seconds(timeout_us ? STEP_SECONDS : 0));
            return SOAPY_SDR_TIMEOUT;
        }
        if (d_overflow_every && d_unbroken == d_overflow_every) {
            d_unbroken = 0;
            advance(d_overflow_loses);
            return SOAPY_SDR_OVERFLOW;
        }
        count = shortened(count);
        flags = d_hardware_time ? SOAPY_SDR_HAS_TIME : 0;
        time_ns = std::llround(d_seconds * 1e9);
        d_floats.resize(count);
        play(d_floats.data(), count);
        SoapySDR::ConverterRegistry::getFunction(SOAPY_SDR_CF32,
                                                 d_format)(d_floats.data(), buffers[0], count, 1);
        advance(count);
        d_given += count;
        d_unbroken += count;
        if (d_paced)
            std::this_thread::sleep_until(d_due);
        return count;
    }

private:
    // A read ends exactly where the next overflow or the stall begins.
    size_t shortened(size_t count) const
    {
        if (d_paced)
            count = std::min<size_t>(count, d_rate * STEP_SECONDS);
        if (d_overflow_every)
            count = std::min(count, d_overflow_every - d_unbroken);
        return d_stall_after ? std::min(count, d_stall_after - d_given) : count;
    }

    double tone_cycles_per_sample() const { return (d_tone - d_frequency) / d_rate; }

    void play(std::complex<float>* samples, size_t count)
    {
        const double cycles = tone_cycles_per_sample();
        const auto turn = std::polar(1.0, 2 * M_PI * cycles);
        // An ideal anti-aliasing filter: a tone outside the band is gone.
        auto tone = std::polar(std::abs(cycles) < 0.5 ? d_amplitude : 0, 2 * M_PI * d_phase);
        for (size_t i = 0; i < count; i++, tone *= turn) {
            const std::complex<float> noise{ d_noise(d_bits), d_noise(d_bits) };
            samples[i] = std::complex<float>(tone) + noise;
        }
    }

    void advance(size_t count)
    {
        d_phase = std::fmod(d_phase + tone_cycles_per_sample() * count, 1);
        d_seconds += count / d_rate;
        d_due += std::chrono::duration_cast<Clock::duration>(Seconds(count / d_rate));
    }

    const unsigned d_serial;
    const double d_tone, d_amplitude;
    const bool d_paced, d_hardware_time;
    const size_t d_overflow_every, d_overflow_loses, d_stall_after;
    std::mt19937 d_bits;
    std::normal_distribution<float> d_noise;

    std::atomic<double> d_rate{ 1e6 }, d_frequency{ 100e6 };
    std::string d_format;
    std::vector<std::complex<float>> d_floats;
    size_t d_given = 0, d_unbroken = 0;
    double d_phase = 0, d_seconds = 0; // cycles of the tone, and time, at the next sample
    Clock::time_point d_due;
};

// Only a search by name finds it. SoapySDR shares one device among equal results, so all the
// arguments go into the result.
SoapySDR::KwargsList find(const Kwargs& args)
{
    return args.count("driver") ? SoapySDR::KwargsList{ args } : SoapySDR::KwargsList{};
}

SoapySDR::Device* make(const Kwargs& args) { return new Radio(args); }

const SoapySDR::Registry registration(DRIVER, find, make, SOAPY_SDR_ABI_VERSION);

} // namespace
