// SPDX-License-Identifier: GPL-3.0-or-later
#include "cases.h"

#include <boost/test/unit_test.hpp>
#include <gnuradio/blocks/message_debug.h>
#include <gnuradio/blocks/vector_source.h>
#include <gnuradio/coopsense/correlation_estimator.h>
#include <gnuradio/coopsense/coset_selector.h>
#include <gnuradio/coopsense/sensor.h>
#include <gnuradio/top_block.h>

using namespace gr::coopsense;

BOOST_AUTO_TEST_CASE(flowgraphs_report_the_sums_written_out)
{
    std::mt19937 random(3);
    for (int trial = 0; trial < 20; trial++) {
        auto config = cases::random_sensor(random);
        config.blocks_per_report = cases::between(random, 1, 300);
        const auto samples = cases::noise(random, cases::between(random, 400, 5000));
        const auto top = gr::make_top_block("test");
        const auto source = gr::blocks::vector_source_c::make(samples);
        const auto debug = gr::blocks::message_debug::make();
        source->set_max_noutput_items(cases::between(random, 1, 999));

        std::shared_ptr<report_source> last;
        if (trial % 2) {
            last = sensor::make(config);
            top->connect(source, 0, last, 0);
        } else {
            const auto selector = coset_selector::make(config);
            last = correlation_estimator::make(config);
            top->connect(source, 0, selector, 0);
            top->connect(selector, 0, last, 0);
        }
        top->msg_connect(last, "reports", debug, "store");
        top->run();

        std::vector<gr_complexd> total;
        for (size_t i = 0; i < size_t(debug->num_messages()); i++)
            cases::add_to(total, pmt::c64vector_elements(pmt::cdr(debug->get_message(i))));
        BOOST_TEST(cases::error_of(total, config, samples) < 1e-5, "trial " << trial);
    }
}
