// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <chrono>
#include <cmath>
#include <utility>

namespace gr::coopsense {

enum class clock_kind { host, recording, radio };

//! In seconds since 1970 UTC.
struct interval {
    double start;
    double end;
    clock_kind clock;
};

/*!
 * Dates a stream by counting its samples from a known time.
 *
 * Until a tag gives one, that is the host's time. The count is then kept in step with the host's
 * clock, unless the stream runs faster than real time.
 */
class stream_clock
{
public:
    double now() const { return d_anchor + d_elapsed; }

    //! Signal goes by. If it is not `measured`, a report that has not begun starts after it.
    void advance(double seconds, bool measured = true)
    {
        if (!measured && d_begun == d_elapsed)
            d_begun += seconds;
        d_elapsed += seconds;
    }

    //! The next sample was taken at `time`.
    void set(double time, clock_kind clock)
    {
        d_anchor = time - d_elapsed;
        d_clock = clock;
    }

    //! The newest sample that has arrived is `waiting` seconds after the next one.
    void observe(double waiting)
    {
        const auto host = std::chrono::system_clock::now().time_since_epoch();
        const double lag = std::chrono::duration<double>(host).count() - waiting - now();
        if (d_anchor == 0)
            d_anchor = lag;
        else
            d_least_lag = std::min(d_least_lag, lag); // delays on the way only add
    }

    //! The interval since the last call.
    interval take()
    {
        const double lag = std::exchange(d_least_lag, INFINITY);
        const double duration = d_elapsed - std::exchange(d_begun, d_elapsed);
        if (d_clock == clock_kind::host && std::isfinite(lag)) {
            double step = 0;
            if (lag > tolerance) // samples were lost, or their source has stalled
                step = lag;
            else if (lag < -tolerance && d_jumped > 0) // and now it has caught up
                step = -std::min({ -lag, d_jumped, duration / 2 });
            else if (lag < -tolerance && lag > -fast_playback)
                step = -worst_crystal * duration;
            d_anchor += step;
            d_jumped = std::clamp(d_jumped + step, 0.0, fast_playback);
        }
        return { now() - duration, now(), d_clock };
    }

private:
    static constexpr double tolerance = 0.05;  // seconds; about one USB transfer of an RTL-SDR
    static constexpr double fast_playback = 2; // seconds ahead of the host, which no radio gets
    static constexpr double worst_crystal = 2e-4;

    clock_kind d_clock = clock_kind::host;
    double d_anchor = 0;
    double d_elapsed = 0;
    double d_begun = 0;
    double d_least_lag = INFINITY;
    double d_jumped = 0;
};

} // namespace gr::coopsense
