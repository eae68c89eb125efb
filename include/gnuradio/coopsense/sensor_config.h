// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/coopsense/api.h>

#include <cstdint>
#include <string>
#include <vector>

namespace gr::coopsense {

/*!
 * \brief The format of one item of interleaved I and Q.
 * \ingroup coopsense
 *
 * Integers are divided by 32768 or 128, cu8 after subtracting 127.5.
 */
enum class sample_type { cf32, cs16, cs8, cu8 };

/*!
 * \brief One sensor's part in a sampling plan, and what it measures.
 * \ingroup coopsense
 *
 * A multi-coset plan sets `block_length` and `groups`. A duty cycle sets `share` and `window`
 * instead, and its "block" is one sample.
 */
struct COOPSENSE_API sensor_config {
    int block_length = 1;                 //!< samples in a block (N)
    std::vector<std::vector<int>> groups; //!< each group's cosets, ascending
    bool hop = false;                     //!< cycle through all the groups' patterns
    std::string fingerprint;              //!< the plan's, as Python's Plan.fingerprint gives it
    int index = 0;                        //!< the sensor; it is in group index % groups.size()
    int bins = 256;                       //!< lags reach to bins - 1 samples
    int64_t dwell = 16;                   //!< blocks between two hops or dithers, on average
    int64_t blocks_per_report = 0;        //!< L; 0 is about 0.1 s, or more for huge reports
    bool remove_dc = false;               //!< take out the mean of the kept samples
    double sample_rate = 1.0;             //!< Hz, before any sample is discarded; 1 if unknown
    double center_freq = 0.0;             //!< Hz
    bool dither = false;       //!< vary the dwells, and skip 0 to N - 1 samples after each
    double share = 0;          //!< of the samples that a duty cycle keeps; 0 for a multi-coset plan
    std::vector<float> window; //!< a duty cycle's taper: `bins` samples of unit energy
    std::string name;          //!< for people to read, in UTF-8; may be empty
    std::string site;          //!< its position and scale, as a JSON object; may be empty
    bool batched = true;       //!< keep the batches, from which the errors are measured

    //! \throws std::invalid_argument naming the field that cannot be used.
    const sensor_config& checked() const;

    //! Like checked(), and it also refuses a duty cycle.
    const sensor_config& checked_multi_coset() const;

    //! Whether it keeps runs of samples, and not cosets.
    bool is_duty_cycle() const { return share != 0; }

    //! Blocks in each report at the present rate. Dwells round it up to whole usual cycles.
    int64_t report_length() const;

    //! \name Multi-coset plans
    //! @{

    //! The group whose pattern the sensor uses, or starts with if it hops.
    int own_group() const { return index % static_cast<int>(groups.size()); }

    //! Cosets in the largest group (M).
    int largest_group() const;

    //! Samples kept of each block. Hopping pads the smaller patterns with zeros.
    int vector_length() const;

    //! The most blocks that two samples within the lags can lie apart.
    int block_lags() const;

    //! Whether blocks come in dwells, which no product spans.
    bool has_dwells() const { return hop || dither; }

    //! The most blocks by which a dwell is longer or shorter than `dwell`.
    int64_t dwell_spread() const { return dither ? dwell / 2 : 0; }

    //! Blocks in a usual cycle: one dwell on each pattern that the sensor uses.
    int64_t cycle_length() const;

    //! The batches that a report's sums are split into: 16, or 1 if the report is very large.
    int batches() const;

    //! @}
    //! \name Duty cycles
    //! @{

    //! Samples from one segment to the next. They overlap by half, rounded down as in SciPy.
    int segment_step() const { return bins - bins / 2; }

    //! Samples in a run of three segments: 2 x `bins`, and one more if `bins` is odd.
    int run_length() const { return bins + 2 * segment_step(); }

    //! @}
};

} // namespace gr::coopsense
