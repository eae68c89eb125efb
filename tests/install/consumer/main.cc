// SPDX-License-Identifier: GPL-3.0-or-later
// Prints the samples that a Coset Selector keeps of 0, 1, ... 13.
#include <gnuradio/blocks/vector_sink.h>
#include <gnuradio/blocks/vector_source.h>
#include <gnuradio/coopsense/correlation_estimator.h>
#include <gnuradio/coopsense/coset_selector.h>
#include <gnuradio/coopsense/sensor.h>
#include <gnuradio/top_block.h>

#include <iostream>
#include <numeric>

int main()
{
    gr::coopsense::sensor_config config;
    config.block_length = 7;
    config.groups = { { 0, 1, 3 } };

    std::vector<int> ramp(14);
    std::iota(ramp.begin(), ramp.end(), 0);
    auto source = gr::blocks::vector_source_c::make({ ramp.begin(), ramp.end() });
    auto selector = gr::coopsense::coset_selector::make(config);
    auto sink = gr::blocks::vector_sink_c::make(3);

    auto flowgraph = gr::make_top_block("consumer");
    flowgraph->connect(source, 0, selector, 0);
    flowgraph->connect(selector, 0, sink, 0);
    flowgraph->connect(selector, 0, gr::coopsense::correlation_estimator::make(config), 0);
    flowgraph->connect(source, 0, gr::coopsense::sensor::make(config), 0);
    flowgraph->run();

    std::cout << "kept";
    for (const auto sample : sink->data())
        std::cout << ' ' << sample.real();
    std::cout << '\n';
}
