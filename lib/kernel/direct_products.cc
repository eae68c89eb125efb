// SPDX-License-Identifier: GPL-3.0-or-later
#include "lag_products.h"

#include <volk/volk.h>

namespace gr::coopsense {
namespace {

//! One dot product for each pair and lag: cheapest when both are few.
class direct_products : public lag_products
{
public:
    direct_products(int channels, int lags) : d_channels(channels), d_lags(lags) {}

    int capacity() const override { return 512; }

    void add(const gr_complex* rows, size_t stride, int count, lag_sums& sums) override
    {
        const gr_complex* fresh = rows + d_lags;
        for (int k = 0; k <= d_lags; k++) {
            gr_complexd* matrix = &sums[size_t(k) * d_channels * d_channels];
            for (int a = 0; a < d_channels; a++) {
                // At lag 0 the upper triangle mirrors the lower one.
                for (int b = 0; b < (k == 0 ? a + 1 : d_channels); b++) {
                    gr_complex sum;
                    volk_32fc_x2_conjugate_dot_prod_32fc(
                        &sum, fresh + a * stride, fresh + b * stride - k, count);
                    matrix[a * d_channels + b] += sum;
                    if (k == 0 && a != b)
                        matrix[b * d_channels + a] += std::conj(sum);
                }
            }
        }
    }

private:
    int d_channels;
    int d_lags;
};

} // namespace

std::unique_ptr<lag_products> make_direct_products(int channels, int lags)
{
    return std::make_unique<direct_products>(channels, lags);
}

} // namespace gr::coopsense
