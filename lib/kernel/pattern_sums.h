// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "aligned.h"
#include "lag_products.h"

namespace gr::coopsense {

/*!
 * The lagged products of one coset pattern, and how many there are of each.
 *
 * Vectors wait in one row for each coset until there are enough for a fast pass. Runs
 * are parted by zeros, so short dwells fill the rows as well as one long stream does.
 *
 * `with_ones` adds a last channel that is 1 wherever there is a sample. Its products are
 * the plain sums from which a mean can be taken out of the others, exactly and later.
 */
class pattern_sums
{
public:
    pattern_sums(int cosets, bool with_ones, int lags, product_method method, int64_t blocks);

    int cosets() const { return d_cosets; }
    int channels() const { return d_channels; }

    //! Takes the first cosets() samples of each of `count` vectors that lie `stride` apart.
    void append(const gr_complex* vectors, int stride, int64_t count);

    //! Subtracts `offset` from samples from now on. It needs `with_ones`, and zeroed sums.
    void set_offset(gr_complex offset);

    //! No product will span this point.
    void end_run() { d_run = 0; }

    //! The sums of all that was appended. The caller zeroes them when it has taken them.
    lag_sums& sums();

    //! Writes the number of products at each lag since the last call.
    void take_counts(double* counts);

private:
    //! Room for up to `wanted` more vectors, made by a pass if the rows are full.
    int room_for(int64_t wanted);
    gr_complex* end_of(int channel) { return &d_rows[d_start + channel * d_stride] + d_waiting; }
    void append_zeros();
    void pass();

    int d_cosets;
    int d_channels;
    int d_lags;
    std::unique_ptr<lag_products> d_products;
    int d_capacity;
    size_t d_start; // of the new samples in a row: aligned, with the old ones just before
    size_t d_stride;
    aligned_samples d_rows;
    gr_complex d_offset = 0;
    int d_waiting = 0;
    bool d_used = false;
    int64_t d_run = 0;
    lag_sums d_sums;
    std::vector<int64_t> d_reach; // [k]: vectors with k predecessors in their run; [lags]: or more
};

} // namespace gr::coopsense
