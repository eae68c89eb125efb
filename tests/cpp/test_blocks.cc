// SPDX-License-Identifier: GPL-3.0-or-later
#include "cases.h"

#include <boost/test/unit_test.hpp>
#include <gnuradio/blocks/message_debug.h>
#include <gnuradio/blocks/vector_source.h>
#include <gnuradio/coopsense/correlation_estimator.h>
#include <gnuradio/coopsense/coset_selector.h>
#include <gnuradio/coopsense/sensor.h>
#include <gnuradio/sync_block.h>
#include <gnuradio/top_block.h>

using namespace gr::coopsense;

namespace gr::uhd {

//! As in gr-uhd's usrp_source_impl.cc, a retune is tagged on samples that were queued before it.
struct usrp_source_impl : sync_block {
    usrp_source_impl()
        : sync_block("usrp_source", io_signature::make(0, 0, 0), io_signature::make(1, 1, 8))
    {
    }

    int work(int count, gr_vector_const_void_star&, gr_vector_void_star& outputs) override
    {
        const uint64_t first = nitems_written(0);
        if (first == 0)
            add_item_tag(0, 1, pmt::intern("rx_freq"), pmt::from_double(2e8));
        for (int i = 0; i < count; i++)
            static_cast<gr_complex*>(outputs[0])[i] = first + i > 0 && first + i < 100'000;
        return first < 600'000 ? count : WORK_DONE;
    }
};

} // namespace gr::uhd

BOOST_AUTO_TEST_CASE(a_usrps_retune_shows_nothing_from_the_old_band)
{
    std::mt19937 random(3);
    const auto top = gr::make_top_block("test");
    const auto measuring = sensor::make(cases::random_sensor(random));
    const auto debug = gr::blocks::message_debug::make();
    top->connect(gnuradio::make_block_sptr<gr::uhd::usrp_source_impl>(), 0, measuring, 0);
    top->msg_connect(measuring, "reports", debug, "store");
    top->run();
    BOOST_TEST(debug->num_messages() > 0);
    double total = 0;
    for (size_t i = 0; i < size_t(debug->num_messages()); i++)
        for (const auto sum : pmt::c64vector_elements(pmt::cdr(debug->get_message(i))))
            total += std::abs(sum);
    BOOST_TEST(total == 0);
}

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
