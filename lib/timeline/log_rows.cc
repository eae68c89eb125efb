// SPDX-License-Identifier: GPL-3.0-or-later
#include "log_rows.h"

#include <algorithm>
#include <charconv>
#include <cmath>
#include <cstdint>
#include <cstring>

namespace gr::coopsense {
namespace {

constexpr double most_steps = 1 << 24;

//! As from_chars, and twice as quick for numbers like -70.12, which are nearly all of a log.
template <typename T>
const char* read_number(const char* start, const char* end, T& value)
{
    const char* at = start + (start < end && *start == '-');
    uint64_t digits = 0, divisor = 1;
    const auto is_digit = [&] { return at < end && unsigned(*at - '0') < 10; };
    const bool plain = is_digit();
    for (; is_digit(); at++)
        digits = 10 * digits + (*at - '0');
    if (at < end && *at == '.')
        for (at++; is_digit(); at++)
            digits = 10 * digits + (*at - '0'), divisor *= 10;
    if (!plain || at - start > 15 || (at < end && (*at | 0x20) == 'e'))
        return std::from_chars(start, end, value).ptr;
    value = (*start == '-' ? -1.0 : 1.0) * int64_t(digits) / int64_t(divisor);
    return at;
}

//! Reads the number at `at`, and moves past the next `delimiter`. NaN if the cell holds more.
template <typename T>
T next_number(const char*& at, const char* end, char delimiter)
{
    T value = NAN;
    while (at < end && (*at == ' ' || *at == '+'))
        at++;
    at = read_number(at, end, value);
    for (; at < end && *at != delimiter; at++)
        if (*at != ' ') // such as Windows' -1.#J, which is no level of -1 dB
            value = NAN;
    at += at < end;
    return value;
}

//! Any more levels are left out, since rtl_power repeats its last one.
void add_levels(const char* at, const char* end, int steps, std::vector<float>& levels)
{
    // A writer that was killed leaves a row cut short, and the next run's first row goes on it.
    const auto* colon = static_cast<const char*>(std::memchr(at, ':', end - at));
    const size_t first = levels.size();
    for (end = colon ? colon : end; at < end && levels.size() < first + steps;)
        levels.push_back(next_number<float>(at, end, ','));
    const bool cut_in_a_number = levels.size() < first + steps + bool(colon) && end[-1] != ',';
    if (cut_in_a_number && levels.size() > first && at == end)
        levels.pop_back();
    levels.resize(first + steps, NAN);
}

} // namespace

log_rows parse_log(std::string_view text, bool with_levels)
{
    log_rows rows;
    const char *at = text.data(), *last = at + text.size();
    for (; const auto* end = static_cast<const char*>(std::memchr(at, '\n', last - at));
         at = end + 1) {
        if (std::all_of(at, end, [](char c) { return c == ' ' || c == ','; }))
            continue;
        double heading[log_rows::heading];
        for (int n = 0; n < log_rows::heading; n++)
            heading[n] = next_number<double>(at, end, "--,::,,,,,"[n]);
        const double steps = std::round((heading[7] - heading[6]) / heading[8]);
        const auto finite = [](double value) { return std::isfinite(value); };
        // Each level takes a byte at least, so a damaged heading cannot ask for much memory.
        if (!std::all_of(heading, std::end(heading), finite) || !(heading[8] > 0) || steps < 1 ||
            steps > std::min<double>(most_steps, 2 * (end - at))) {
            rows.unread++;
            continue;
        }
        rows.headings.insert(rows.headings.end(), heading, std::end(heading));
        if (with_levels)
            add_levels(at, end, steps, rows.levels);
    }
    return rows;
}

} // namespace gr::coopsense
