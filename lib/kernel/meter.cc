// SPDX-License-Identifier: GPL-3.0-or-later
#include "meter.h"

#include "correlator.h"
#include "coset_sampler.h"
#include "duty_meter.h"

#include <utility>

namespace gr::coopsense {
namespace {

constexpr int samples_in_cache = 1024;

//! Passes full-rate samples through a sampler into a correlator, a cacheful at a time.
class coset_meter : public meter
{
public:
    coset_meter(const sensor_config& config, reporting reports, product_method method)
        : d_sampler(config),
          d_correlator(config, reports, method),
          d_at_once(std::max(samples_in_cache / config.vector_length(), 1))
    {
    }

    progress feed(item_span samples, int64_t most_blocks) override
    {
        progress done;
        while (done.items < samples.count && done.blocks < most_blocks) {
            const int64_t wanted = std::min(d_at_once, most_blocks - done.blocks);
            const progress step = d_sampler.gather(samples.after(done.items), wanted, scratch());
            const int torn = step.blocks > 0 && std::exchange(d_torn, false);
            d_correlator.discard(vectors(torn));
            d_correlator.feed(vectors(step.blocks).after(torn), step.blocks);
            done.items += step.items;
            done.blocks += step.blocks;
        }
        return done;
    }

    void discard(item_span samples) override
    {
        while (samples.count > 0) {
            const progress step = d_sampler.gather(samples, d_at_once, scratch());
            d_correlator.discard(vectors(step.blocks));
            d_torn = d_sampler.within_block();
            samples = samples.after(step.items);
        }
    }

    void interrupt() override
    {
        d_torn = d_sampler.within_block();
        d_correlator.interrupt();
    }

    void realign() override
    {
        d_sampler.realign();
        d_torn = false;
    }

    void restart(const sensor_config& retuned) override
    {
        d_torn = d_sampler.within_block();
        d_correlator.restart(retuned);
    }

    void feed_vectors(item_span vectors) override { d_correlator.feed(vectors, vectors.count); }
    bool has_news() const override { return d_correlator.has_news(); }
    measurement take() override { return d_correlator.take(); }
    int64_t invalid_blocks() const override { return d_correlator.invalid_blocks(); }

private:
    //! Shared by the sensors of a thread, which may be thousands.
    gr_complex* scratch() const
    {
        thread_local aligned_samples memory;
        memory.resize(std::max(samples_in_cache, d_sampler.vector_length()));
        return memory.data();
    }

    item_span vectors(int64_t count) const
    {
        return { scratch(), count, sample_type::cf32, d_sampler.vector_length() };
    }

    coset_sampler d_sampler;
    correlator d_correlator;
    int64_t d_at_once;
    bool d_torn = false; // the unfinished block spans a gap
};

} // namespace

std::unique_ptr<meter>
meter::make(const sensor_config& config, reporting reports, product_method method)
{
    if (config.is_duty_cycle())
        return std::make_unique<duty_meter>(config);
    return std::make_unique<coset_meter>(config, reports, method);
}

} // namespace gr::coopsense
