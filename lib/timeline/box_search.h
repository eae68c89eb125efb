// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <vector>

namespace gr::coopsense {

//! Slices and bins, each up to but not including the second.
struct box {
    int first, last, low, high;
};

//! A spectrogram and its background. timeline/background.py explains the arrays by bin.
struct search_input {
    int slices, bins;
    const float* psd;     //!< [slice][bin]
    const float* leakage; //!< likewise, or null
    bool* taken;          //!< likewise: the cells that are in a box. The search adds to them
    const float* scales;  //!< [slice]: the factor on `errors`
    const int* runs;      //!< [slice]: its unbroken run's number. No box spans two
    const float *level, *floor, *ceiling, *errors;
    const float* variances; //!< [n]: of a sum of n adjacent cells, each of unit variance
    bool exact;             //!< whether a cell is simply above the ceiling or not
    //! [log2 duration][log2 width]: what the scores in a tile must add up to, and their scatter
    const float *limits, *scatters;
    int durations, widths;
};

//! A box, and what it holds above the background's level, in the unit of the spectrogram.
struct found_box {
    int first, last, low, high, peak;
    float score;               //!< in standard errors
    float lower, upper;        //!< in bins: 99% of the excess lies between them
    float peak_excess, excess; //!< the mean of the highest bin, and that of the sum of the bins
    float missed_first, missed_last; //!< the shares of its end slices that it does not fill
};

/*!
 * Finds the boxes that hold more than the background.
 *
 * Energy detectors of many durations and widths (tiles) give seeds. The strongest seed grows into
 * the box that fits best, which is then taken out, and so on, as in Hogbom's CLEAN.
 */
std::vector<found_box> find_boxes(const search_input& input);

//! A tile whose scores add up to more than `limit`, by `rank` times their scatter.
struct seed {
    box tile;
    float limit, rank;
};

//! The seeds among `scores`, whose rows lie a power of two apart, the strongest first.
std::vector<seed> find_seeds(const search_input& input, const float* scores, int stride);

} // namespace gr::coopsense
