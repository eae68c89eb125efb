// SPDX-License-Identifier: GPL-3.0-or-later
#include "aligned.h"
#include "cross_spectra.h"
#include "lag_products.h"
#include "transform.h"

#include <algorithm>

namespace gr::coopsense {
namespace {

constexpr int frames_per_flush = 256;

/*!
 * Overlap-save correlation: cheapest for many lags or channels.
 *
 * A frame is `lags` old samples and then new ones. Its circular correlation with a copy
 * whose old samples are zeroed holds exactly the new products, at lags 0 to `lags`.
 */
class fft_products : public lag_products
{
public:
    fft_products(int channels, int lags, int size)
        : d_channels(channels),
          d_lags(lags),
          d_size(size),
          d_batch(std::clamp(8192 / (channels * size), 2, 16)),
          d_forward(size, channels, FFTW_FORWARD),
          d_backward(size, channels, FFTW_BACKWARD),
          d_cross(channels * frame_size())
    {
    }

    int capacity() const override { return d_batch * (d_size - d_lags); }

    void add(const gr_complex* rows, size_t stride, int count, lag_sums& sums) override
    {
        gr_complex* frame = workspace();
        gr_complex* fresh = frame + frame_size();
        gr_complex* whole = fresh + d_batch * frame_size();
        int frames = 0;
        for (int start = 0; start < count; start += d_size - d_lags, frames++) {
            const int length = std::min(d_size, d_lags + count - start);
            for (int c = 0; c < d_channels; c++) {
                gr_complex* row = frame + c * d_size;
                std::fill(std::copy_n(rows + c * stride + start, length, row), row + d_size, 0);
            }
            d_forward(frame, whole + frames * frame_size());
            for (int c = 0; c < d_channels; c++)
                std::fill_n(frame + c * d_size, d_lags, 0);
            d_forward(frame, fresh + frames * frame_size());
        }
        add_cross_spectra(fresh, whole, frames, d_channels, d_size, d_cross.data());
        d_frames += frames;
        if (d_frames >= frames_per_flush)
            flush(sums);
    }

    void flush(lag_sums& sums) override
    {
        if (d_frames == 0)
            return;
        gr_complex* lagged = workspace();
        for (int a = 0; a < d_channels; a++) {
            d_backward(&d_cross[a * frame_size()], lagged);
            for (int k = 0; k <= d_lags; k++)
                for (int b = 0; b < d_channels; b++)
                    sums[(size_t(k) * d_channels + a) * d_channels + b] +=
                        gr_complexd(lagged[b * d_size + k]) * (1.0 / d_size);
        }
        std::fill(d_cross.begin(), d_cross.end(), 0);
        d_frames = 0;
    }

private:
    size_t frame_size() const { return size_t(d_channels) * d_size; }

    //! Shared by the patterns of a hopping sensor, so that it stays in the cache.
    gr_complex* workspace() const
    {
        thread_local aligned_samples memory;
        memory.resize(std::max(memory.size(), (1 + 2 * d_batch) * frame_size()));
        return memory.data();
    }

    int d_channels;
    int d_lags;
    int d_size;
    int d_batch;
    transform d_forward;
    transform d_backward;
    aligned_samples d_cross;
    int d_frames = 0;
};

} // namespace

std::unique_ptr<lag_products> make_fft_products(int channels, int lags, int size)
{
    return std::make_unique<fft_products>(channels, lags, size);
}

} // namespace gr::coopsense
