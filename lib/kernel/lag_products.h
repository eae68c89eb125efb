// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>

#include <memory>
#include <vector>

namespace gr::coopsense {

//! sums[(k * channels + a) * channels + b] is the sum over l of y_a[l] * conj(y_b[l - k]).
using lag_sums = std::vector<gr_complexd>;

enum class product_method { cheapest, direct, fft };

//! What lag_products is to be quick at.
struct workload {
    int channels;
    int lags;
    int64_t run;    //!< blocks from one gap, hop or dither to the next
    int64_t blocks; //!< about how many go by between calls to flush()
};

//! Row c starts at data + c * stride: `lags` old samples, `count` new, and zeros to fill 8.
struct waiting_rows {
    const gr_complex* data;
    size_t stride;
    int count;
    const std::vector<int>& run_starts; //!< new samples that follow `lags` zeros, ascending
};

/*!
 * Multiplies every pair of channels at every lag from 0 to `lags`.
 *
 * Each pass is summed in single precision and then added to double-precision totals,
 * so the error does not grow with the length of the stream.
 */
class lag_products
{
public:
    static std::unique_ptr<lag_products> make(product_method method, const workload& work);

    virtual ~lag_products() = default;

    //! The most new samples of a channel that add() takes.
    virtual int capacity() const = 0;

    virtual void add(const waiting_rows& rows, lag_sums& sums) = 0;

    //! Adds to `sums` whatever add() has kept back.
    virtual void flush(lag_sums&) {}
};

} // namespace gr::coopsense
