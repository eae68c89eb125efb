// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>

#include <memory>
#include <vector>

namespace gr::coopsense {

//! sums[(k * channels + a) * channels + b] is the sum over l of y_a[l] * conj(y_b[l - k]).
using lag_sums = std::vector<gr_complexd>;

enum class product_method { cheapest, direct, fft };

/*!
 * Multiplies every pair of channels at every lag from 0 to `lags`.
 *
 * Each pass is summed in single precision and then added to double-precision totals,
 * so the error does not grow with the length of the stream.
 */
class lag_products
{
public:
    //! `blocks` is about how many go by between calls to flush().
    static std::unique_ptr<lag_products>
    make(product_method method, int channels, int lags, int64_t blocks);

    virtual ~lag_products() = default;

    //! The most new samples of a channel that add() takes.
    virtual int capacity() const = 0;

    //! Row c starts at rows + c * stride: `lags` old samples, `count` new, and zeros to fill 8.
    virtual void add(const gr_complex* rows, size_t stride, int count, lag_sums& sums) = 0;

    //! Adds to `sums` whatever add() has kept back.
    virtual void flush(lag_sums&) {}
};

std::unique_ptr<lag_products> make_direct_products(int channels, int lags);
std::unique_ptr<lag_products> make_fft_products(int channels, int lags, int size);

} // namespace gr::coopsense
