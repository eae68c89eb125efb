// SPDX-License-Identifier: GPL-3.0-or-later
#include "arrays.h"

#include "fusion/batches.h"

#include <pybind11/complex.h>
#include <pybind11/stl.h>

#include <algorithm>
#include <variant>

using namespace gr::coopsense;

namespace {

using complex = std::complex<double>;

void require(bool fits)
{
    if (!fits)
        throw std::invalid_argument("the arrays differ in size");
}

//! The arrays of some `Report`s of one shape that have batches. They can be read without the GIL.
class batched_reports
{
public:
    explicit batched_reports(const py::list& reports)
    {
        for (const py::handle report : reports) {
            const py::tuple batches = report.attr("batches");
            if (py::array(batches[0]).itemsize() == sizeof(std::complex<float>))
                add<float>(report, batches);
            else
                add<double>(report, batches);
        }
        require(!d_reports.empty());
    }

    int64_t rows = 0, row_size = 0;

    py::ssize_t size() const { return d_reports.size(); }

    //! Calls `work(number, report)` for each.
    template <typename Work>
    void for_each(Work work) const
    {
        for (py::ssize_t number = 0; number < size(); number++)
            std::visit([&](const auto& report) { work(number, report); }, d_reports[number]);
    }

private:
    template <typename Real>
    void add(const py::handle& report, const py::tuple& batches)
    {
        const array_of<complex> sums(report.attr("sums"));
        const array_of<double> counts(report.attr("counts")), batch_counts(batches[1]);
        const array_of<std::complex<Real>> batch_sums(batches[0]);
        if (d_reports.empty()) {
            rows = counts.size();
            row_size = sums.size() / std::max<int64_t>(rows, 1);
        }
        require(row_size > 0 && counts.size() == rows && sums.size() == rows * row_size &&
                batch_counts.size() == batch_count * rows &&
                batch_sums.size() == batch_count * sums.size());
        d_arrays.insert(d_arrays.end(), { sums, counts, batch_sums, batch_counts });
        d_reports.push_back(batched_sums<Real>{
            rows, row_size, sums.data(), counts.data(), batch_sums.data(), batch_counts.data() });
    }

    std::vector<py::array> d_arrays;
    std::vector<std::variant<batched_sums<float>, batched_sums<double>>> d_reports;
};

//! [batch, sum]: the scatter of the reports' batches, each times its scale, added up.
py::array summed_scatter(const py::list& list, const std::vector<double>& scales)
{
    const batched_reports reports(list);
    require(scales.size() == list.size());
    py::array_t<complex> total({ int64_t(batch_count), reports.rows * reports.row_size });
    complex* sums = total.mutable_data();
    std::fill_n(sums, total.size(), 0);
    {
        const py::gil_scoped_release unlocked;
        reports.for_each(
            [&](size_t number, const auto& report) { add_scatter(report, scales[number], sums); });
    }
    return total;
}

std::vector<int64_t> indices_below(const array_of<int64_t>& array, int64_t limit)
{
    std::vector<int64_t> indices(array.data(), array.data() + array.size());
    require(std::all_of(indices.begin(), indices.end(), [=](int64_t index) {
        return 0 <= index && index < limit;
    }));
    return indices;
}

//! [report, batch, bin], from `gains` [report, equation].
py::array deviations_of_bins(const py::list& list,
                             const array_of<int64_t>& places,
                             const array_of<int64_t>& lags,
                             const array_of<double>& gains,
                             int bins)
{
    const batched_reports reports(list);
    const int64_t equations = places.size();
    require(bins > 0 && lags.size() == equations && gains.size() == reports.size() * equations);
    auto sums = indices_below(places, reports.rows * reports.row_size);
    auto measured = indices_below(lags, bins);
    py::array_t<double> result({ reports.size(), py::ssize_t(batch_count), py::ssize_t(bins) });
    double* values = result.mutable_data();
    const double* gain = gains.data();
    {
        const py::gil_scoped_release unlocked;
        bin_deviations deviations(std::move(sums), std::move(measured), reports.row_size, bins);
        reports.for_each([&](size_t number, const auto& report) {
            deviations(report, gain + number * equations, values + number * batch_count * bins);
        });
    }
    return result;
}

//! [report, 4, bin], from `deviations` [report, batch, bin].
py::array batch_products(const array_of<double>& deviations,
                         const array_of<double>& weights,
                         const array_of<double>& lift)
{
    const py::ssize_t count = weights.size() / batch_count;
    const py::ssize_t bins = deviations.shape(deviations.ndim() - 1);
    require(lift.size() == count * bins && deviations.size() == lift.size() * batch_count);
    py::array_t<double> result({ count, py::ssize_t(4), bins });
    double* sums = result.mutable_data();
    {
        const py::gil_scoped_release unlocked;
        for (py::ssize_t n = 0; n < count; n++)
            sum_batch_products(deviations.data() + n * batch_count * bins,
                               weights.data() + n * batch_count,
                               lift.data() + n * bins,
                               bins,
                               sums + n * 4 * bins);
    }
    return result;
}

} // namespace

void bind_batch_loops(py::module& module)
{
    module.def("summed_scatter", &summed_scatter);
    module.def("deviations_of_bins", &deviations_of_bins);
    module.def("batch_products", &batch_products);
}
