// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/coopsense/sensor_config.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>
#include <stdexcept>

namespace gr::coopsense {
namespace {

constexpr double seconds_per_report = 0.1;
// Larger reports come less often, since each is copied, checked and solved.
constexpr double most_sums_per_second = 2e6;
constexpr int64_t blocks_per_report_without_rate = 16384;
constexpr int64_t most_blocks = int64_t{ 1 } << 40;
constexpr double smallest_share = 1e-6;

// BATCHES and MAX_BATCHED_SUMS in the Python package.
constexpr int batches_in_a_report = 16;
constexpr int64_t most_batched_sums = 1 << 18;

void require(bool holds, const char* rule)
{
    if (!holds)
        throw std::invalid_argument(rule);
}

double sums_of_all_groups(const sensor_config& config)
{
    const double width = config.largest_group();
    return config.groups.size() * (config.block_lags() + 1.0) * width * width;
}

void check_multi_coset(const sensor_config& config)
{
    const auto& groups = config.groups;
    require(config.block_length >= 1, "block_length must be at least 1");
    require(!groups.empty(), "groups is empty");
    for (const auto& cosets : groups) {
        require(!cosets.empty(), "a group is empty");
        require(std::adjacent_find(cosets.begin(), cosets.end(), std::greater_equal<>()) ==
                    cosets.end(),
                "a group's cosets must ascend, with none repeated");
        require(cosets.front() >= 0 && cosets.back() < config.block_length,
                "cosets must be from 0 to block_length - 1");
    }
    require(!config.has_dwells() ||
                (config.dwell > config.block_lags() && config.dwell <= most_blocks),
            "dwell must be longer than the lags, and at most 2^40");
}

void check_duty_cycle(const sensor_config& config)
{
    const auto& window = config.window;
    require(config.share >= smallest_share && config.share <= 1,
            "share must be 0, or from 1e-6 to 1");
    require(config.block_length == 1 && !config.has_dwells(),
            "a duty cycle needs a block_length of 1, and neither hop nor dither");
    require(window.size() == size_t(config.bins),
            "window must have as many samples as there are bins");
    require(std::abs(std::inner_product(window.begin(), window.end(), window.begin(), 0.0) - 1) <
                1e-3,
            "window must have unit energy");
    require(!config.remove_dc ||
                std::abs(std::accumulate(window.begin(), window.end(), 0.0)) > 1e-3,
            "remove_dc needs a window whose sum is not zero");
}

} // namespace

const sensor_config& sensor_config::checked() const
{
    require(index >= 0, "index must not be negative");
    require(bins >= 2, "bins must be at least 2");
    if (is_duty_cycle())
        check_duty_cycle(*this);
    else
        check_multi_coset(*this);
    require(blocks_per_report >= 0 && blocks_per_report <= most_blocks,
            "blocks_per_report must be from 0 to 2^40");
    require(std::isfinite(sample_rate) && sample_rate > 0, "sample_rate must be above zero");
    require(std::isfinite(center_freq), "center_freq must be finite");
    return *this;
}

const sensor_config& sensor_config::checked_multi_coset() const
{
    require(!is_duty_cycle(), "a duty cycle has no cosets: give it to a sensor");
    return checked();
}

int sensor_config::largest_group() const
{
    size_t largest = 0;
    for (const auto& cosets : groups)
        largest = std::max(largest, cosets.size());
    return static_cast<int>(largest);
}

int sensor_config::vector_length() const
{
    return hop ? largest_group() : static_cast<int>(groups[own_group()].size());
}

int sensor_config::block_lags() const { return (bins - 2) / block_length + 1; }

int64_t sensor_config::cycle_length() const
{
    return std::clamp<int64_t>(dwell, 1, most_blocks) *
           (hop ? static_cast<int64_t>(groups.size()) : 1);
}

int sensor_config::batches() const
{
    return batched && sums_of_all_groups(*this) <= most_batched_sums ? batches_in_a_report : 1;
}

int64_t sensor_config::report_length() const
{
    const double seconds =
        std::max(seconds_per_report, batches() * sums_of_all_groups(*this) / most_sums_per_second);
    int64_t blocks = blocks_per_report;
    if (blocks == 0 && sample_rate == 1.0)
        blocks = std::llround(blocks_per_report_without_rate / (is_duty_cycle() ? share : 1));
    else if (blocks == 0)
        blocks =
            std::llround(std::clamp<double>(seconds * sample_rate / block_length, 1, most_blocks));
    const int64_t cycle = has_dwells() ? cycle_length() : 1;
    // A report that is as long as the longest cycle meets every pattern, wherever it starts.
    const int64_t longest =
        hop ? (dwell + dwell_spread()) * static_cast<int64_t>(groups.size()) : 1;
    return std::max((blocks + cycle - 1) / cycle * cycle, longest);
}

} // namespace gr::coopsense
