// SPDX-License-Identifier: GPL-3.0-or-later
#include "../kernel/coset_sampler.h"
#include "large_chunks.h"
#include "stream_tags.h"

#include <gnuradio/coopsense/coset_selector.h>

namespace gr::coopsense {
namespace {

class coset_selector_impl : public coset_selector
{
public:
    explicit coset_selector_impl(const sensor_config& config)
        : gr::sync_decimator(
              "coset_selector",
              gr::io_signature::make(1, 1, sizeof(gr_complex)),
              gr::io_signature::make(1, 1, config.vector_length() * sizeof(gr_complex)),
              config.block_length),
          d_sampler(config),
          d_schedule(pmt::intern(tags::describe_schedule(config)))
    {
        // The scheduler would round a tag to the nearest vector, not to its own.
        set_tag_propagation_policy(TPP_DONT);
        // It also multiplies the room in the output by N, in an int.
        set_max_noutput_items(std::max((1 << 30) / config.block_length, 1));
        ask_for_large_buffer(*this, d_sampler.block_size(sample_type::cf32));
    }

    bool start() override
    {
        take_any_chunk(*this);
        return true;
    }

    bool stop() override
    {
        ask_for_large_buffer(*this, d_sampler.block_size(sample_type::cf32));
        return true;
    }

    int work(int blocks,
             gr_vector_const_void_star& input_items,
             gr_vector_void_star& output_items) override
    {
        d_sampler.gather(
            input_items[0], sample_type::cf32, blocks, static_cast<gr_complex*>(output_items[0]));
        carry_tags(blocks);
        return blocks;
    }

private:
    void carry_tags(int blocks)
    {
        if (nitems_written(0) == 0)
            add_item_tag(0, 0, tags::schedule, d_schedule, alias_pmt());
        std::vector<gr::tag_t> found;
        get_tags_in_window(found, 0, 0, uint64_t(blocks) * decimation());
        for (auto& tag : found) {
            const uint64_t sample = tag.offset - nitems_read(0);
            tag.offset = nitems_written(0) + sample / decimation();
            add_item_tag(0, tag);
            if (tags::is_break(tag.key) && sample % decimation() != 0)
                add_item_tag(0, tag.offset, tags::torn, pmt::PMT_T, alias_pmt());
        }
    }

    coset_sampler d_sampler;
    pmt::pmt_t d_schedule;
};

} // namespace

coset_selector::sptr coset_selector::make(const sensor_config& config)
{
    return gnuradio::make_block_sptr<coset_selector_impl>(config.checked());
}

} // namespace gr::coopsense
