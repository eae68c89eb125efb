// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/samples.h"

#include <memory>

namespace gr::coopsense {

//! Gives a spectrum for each short slice of a stream, at far less cost than a report for each.
class slicer
{
public:
    //! A multi-coset sensor needs the `taper` of the lags, and its `shares` of their products.
    static std::unique_ptr<slicer> make(const sensor_config& config,
                                        const std::vector<float>& taper,
                                        const std::vector<float>& shares);

    virtual ~slicer() = default;

    virtual void feed(item_span samples) = 0;

    //! Marks a gap in the stream. No product spans it.
    virtual void interrupt() = 0;

    /*!
     * Ends the slice, and writes `bins` ascending densities to `psd`.
     *
     * A multi-coset sensor writes to `folded` the mean of the N densities that alias onto each
     * bin, and returns the variance of a bin of unit white noise. A duty cycle returns its number
     * of periodograms. If the slice holds too few valid samples, the densities are not finite.
     */
    virtual float take(float* psd, float* folded) = 0;
};

} // namespace gr::coopsense
