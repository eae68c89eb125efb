// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>

#include <cstring>
#include <set>
#include <typeinfo>

namespace gr::coopsense {

/*!
 * Whether a gr-soapy or gr-uhd source feeds `block`, directly or not. Call it from start().
 *
 * Their tags look like a recording's, but mark samples from before the retune. We do not link
 * to them, so they are known by the namespace in their types' names.
 */
inline bool is_fed_by_stock_radio(const gr::block& block)
{
    std::vector<const gr::block*> unvisited{ &block };
    std::set<const gr::block*> seen;
    while (!unvisited.empty()) {
        const gr::block* next = unvisited.back();
        unvisited.pop_back();
        for (const char* space : { "2gr5soapy", "2gr3uhd" })
            if (std::strstr(typeid(*next).name(), space))
                return true;
        const auto detail = next->detail();
        for (int port = 0; detail && port < detail->ninputs(); port++) {
            const gr::block* upstream = detail->input(port)->buffer()->link().get();
            if (seen.insert(upstream).second)
                unvisited.push_back(upstream);
        }
    }
    return false;
}

} // namespace gr::coopsense
