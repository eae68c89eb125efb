// SPDX-License-Identifier: GPL-3.0-or-later
#include "../kernel/sample_and_correlate.h"
#include "report_source_impl.h"

#include <gnuradio/coopsense/sensor.h>

namespace gr::coopsense {
namespace {

class sensor_impl : public sensor, public report_source_impl
{
public:
    sensor_impl(const sensor_config& config, sample_type type)
        : gr::block("sensor",
                    gr::io_signature::make(1, 1, sample_size(type)),
                    gr::io_signature::make(0, 0, 0)),
          report_source_impl(config, config.block_length, sample_size(type)),
          d_sampler(config),
          d_type(type)
    {
    }

private:
    void correlate(const char* input, int64_t blocks) override
    {
        sample_and_correlate(input, d_type, blocks, d_sampler, d_correlator);
    }

    void skip_block() override
    {
        d_sampler.skip();
        d_correlator.skip();
    }

    coset_sampler d_sampler;
    sample_type d_type;
};

} // namespace

sensor::sptr sensor::make(const sensor_config& config, sample_type type)
{
    return gnuradio::make_block_sptr<sensor_impl>(config.checked(), type);
}

} // namespace gr::coopsense
