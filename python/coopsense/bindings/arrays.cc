// SPDX-License-Identifier: GPL-3.0-or-later
#include "arrays.h"

#include "kernel/simd.h"

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/stl.h>

#include <algorithm>
#include <cmath>

using namespace gr::coopsense;

namespace {

//! The real numbers that an array of T consists of.
template <typename T>
struct reals {
    using type = T;
};
template <typename T>
struct reals<std::complex<T>> {
    using type = T;
};

template <typename T>
auto real_values(const array_of<T>& array)
{
    using real = typename reals<T>::type;
    return std::pair(reinterpret_cast<const real*>(array.data()),
                     int64_t(array.nbytes() / sizeof(real)));
}

struct add_values {
    template <typename, typename From, typename To>
    INLINE static void run(const From* values, int64_t count, To* __restrict totals)
    {
        for (int64_t n = 0; n < count; n++)
            totals[n] += values[n];
    }
};

//! The sum of squares of what the batches hold beyond the whole. A NaN or an Inf shows in it.
template <typename Batched, typename Whole>
double squared_excess(const py::array& batches, const py::array& whole)
{
    const array_of<Batched> parts_array(batches);
    const array_of<Whole> whole_array(whole);
    const auto [parts, all] = real_values(parts_array);
    const auto [expected, size] = real_values(whole_array);
    if (size == 0 || all % size)
        throw std::invalid_argument("the batches differ in size from the whole");
    std::vector<typename reals<Batched>::type> totals(size);
    for (int64_t first = 0; first < all; first += size)
        run_vectorised<add_values>(parts + first, size, totals.data());
    double error = 0;
    for (int64_t n = 0; n < size; n++)
        error += (totals[n] - expected[n]) * (totals[n] - expected[n]);
    return error;
}

double batch_excess(const py::array& batches, const py::array& sums)
{
    return batches.itemsize() == sizeof(std::complex<float>)
               ? squared_excess<std::complex<float>, std::complex<double>>(batches, sums)
               : squared_excess<std::complex<double>, std::complex<double>>(batches, sums);
}

bool counts_add_up(const array_of<double>& batches, const py::array& counts)
{
    const auto [values, size] = real_values(batches);
    return std::none_of(values, values + size, [](double count) { return count < 0; }) &&
           squared_excess<double, double>(batches, counts) == 0;
}

// NumPy gives up Python's lock for each of the next few jobs. While another thread solves, taking
// it back costs much more than they do.

struct sum_squares {
    template <typename>
    INLINE static double run(const double* values, int64_t count)
    {
        double sum = 0;
#pragma omp simd reduction(+ : sum)
        for (int64_t n = 0; n < count; n++)
            sum += values[n] * values[n];
        return sum;
    }
};

template <typename T>
double squared_norm_of(const py::array& array)
{
    const array_of<T> converted(array);
    const auto [values, size] = real_values(converted);
    return run_vectorised<sum_squares>(values, size);
}

double squared_norm(const py::array& array)
{
    return array.dtype().kind() == 'c' ? squared_norm_of<std::complex<double>>(array)
                                       : squared_norm_of<double>(array);
}

//! Whether all are whole numbers from 0 to `largest`.
bool are_counts(const array_of<double>& counts, double largest)
{
    return std::all_of(counts.data(), counts.data() + counts.size(), [=](double count) {
        return count >= 0 && count <= largest && count == double(int64_t(count));
    });
}

template <typename To, typename From>
py::array plus_as(const py::array& total, const py::array& part, bool in_place)
{
    const array_of<To> before(total);
    const array_of<From> addend(part);
    const std::vector shape(before.shape(), before.shape() + before.ndim());
    array_of<To> after = in_place ? before : array_of<To>(shape);
    if (!in_place)
        std::copy_n(before.data(), before.size(), after.mutable_data());
    const auto [values, size] = real_values(addend);
    run_vectorised<add_values>(
        values, size, reinterpret_cast<typename reals<To>::type*>(after.mutable_data()));
    return after;
}

//! `total` + `part`, in the type of `total`, and in its memory if `in_place`.
py::array plus(const py::array& total, const py::array& part, bool in_place)
{
    using single = std::complex<float>;
    using wide = std::complex<double>;
    if (total.size() != part.size())
        throw std::invalid_argument("the arrays differ in size");
    if (total.dtype().kind() != 'c')
        return plus_as<double, double>(total, part, in_place);
    if (total.itemsize() == sizeof(single))
        return plus_as<single, single>(total, part, in_place);
    return part.itemsize() == sizeof(single) ? plus_as<wide, single>(total, part, in_place)
                                             : plus_as<wide, wide>(total, part, in_place);
}

//! Puts each of `values` among the `kept` smallest so far, which are rows of `count`, ascending.
struct insert_in_order {
    template <typename>
    INLINE static void
    run(double* __restrict values, int64_t count, int kept, double* __restrict rows)
    {
        for (; kept > 0; kept--, rows += count) {
            for (int64_t n = 0; n < count; n++) {
                const double value = values[n], known = rows[n];
                rows[n] = value < known ? value : known;
                values[n] = value < known ? known : value;
            }
        }
    }
};

/*!
 * Calls `reduce(row, count, result)` for each row of `values`, along the last axis. The row is
 * given twice in succession, so that it can be read circularly shifted by any of `shifts`.
 */
template <typename Reduce>
py::array over_shifts(const array_of<double>& values, const std::vector<int>& shifts, Reduce reduce)
{
    const int64_t count = values.ndim() ? values.shape(values.ndim() - 1) : 0;
    const auto outside = [count](int shift) { return shift < 0 || shift > count; };
    if (shifts.empty() || std::any_of(shifts.begin(), shifts.end(), outside))
        throw std::invalid_argument("a shift is longer than the rows");
    py::array_t<double> results(std::vector(values.shape(), values.shape() + values.ndim()));
    const double *row = values.data(), *end = row + values.size();
    double* result = results.mutable_data();
    std::vector<double> twice(2 * count);
    {
        const py::gil_scoped_release unlocked;
        for (; row < end; row += count, result += count) {
            std::copy_n(row, count, std::copy_n(row, count, twice.begin()));
            reduce(twice.data(), count, result);
        }
    }
    return results;
}

py::array sum_of_shifted(const array_of<double>& values, const std::vector<int>& shifts)
{
    return over_shifts(values, shifts, [&](const double* row, int64_t count, double* sums) {
        std::fill_n(sums, count, 0);
        for (const int shift : shifts)
            run_vectorised<add_values>(row + shift, count, sums);
    });
}

//! Rank 0 is the smallest.
py::array rank_of_shifted(const array_of<double>& values, const std::vector<int>& shifts, int rank)
{
    if (rank < 0 || rank >= int(shifts.size()))
        throw std::invalid_argument("there are too few shifts for that rank");
    std::vector<double> smallest, next;
    return over_shifts(values, shifts, [&](const double* row, int64_t count, double* found) {
        smallest.assign((rank + 1) * count, INFINITY);
        for (const int shift : shifts) {
            next.assign(row + shift, row + shift + count);
            run_vectorised<insert_in_order>(next.data(), count, rank + 1, smallest.data());
        }
        std::copy(smallest.end() - count, smallest.end(), found);
    });
}

} // namespace

void bind_array_loops(py::module& module)
{
    module.def("batch_excess", &batch_excess);
    module.def("counts_add_up", &counts_add_up);
    module.def("squared_norm", &squared_norm);
    module.def("are_counts", &are_counts);
    module.def("plus", &plus);
    module.def("sum_of_shifted", &sum_of_shifted);
    module.def("rank_of_shifted", &rank_of_shifted);
}
