// SPDX-License-Identifier: GPL-3.0-or-later
#include "vector_fft.h"

#if defined(__x86_64__) && __has_builtin(__builtin_shufflevector)

#include "aligned.h"
#include "split_vector.h"

#include <array>
#include <cmath>

namespace gr::coopsense {
namespace {

using numbers = split<floats16>;
constexpr int width = 16;
constexpr int smallest_size = width * width;
constexpr int largest_size = 1 << 14; // a frame is kept on the stack

//! cos(2 pi n / 16)
constexpr float cosines[] = { 1, 0.92387953251f, 0.70710678119f, 0.38268343237f, 0 };

//! (a, b) becomes (a + w b, a - w b), for w = exp(-2 pi j K / 16) and K below 8.
template <int K>
INLINE void butterfly(numbers& a, numbers& b)
{
    constexpr float c = cosines[K % 4], s = cosines[4 - K % 4];
    numbers turned = b;
    if constexpr (K % 4 > 0)
        turned = { c * b.re + s * b.im, c * b.im - s * b.re };
    if constexpr (K < 4) {
        b = { a.re - turned.re, a.im - turned.im };
        a = { a.re + turned.re, a.im + turned.im };
    } else { // and a quarter turn more
        b = { a.re - turned.im, a.im + turned.re };
        a = { a.re + turned.im, a.im - turned.re };
    }
}

template <int... K>
INLINE void join_halves(numbers* x, std::integer_sequence<int, K...>)
{
    constexpr int half = sizeof...(K);
    (butterfly<K * 8 / half>(x[K], x[K + half]), ...);
}

//! In each lane, the DFT of up to 16 values that lie `Step` apart. It stays in the registers.
template <int Size, int Step = 1>
INLINE void short_dft(const numbers* in, numbers* out)
{
    if constexpr (Size == 1) {
        out[0] = in[0];
    } else {
        short_dft<Size / 2, 2 * Step>(in, out);
        short_dft<Size / 2, 2 * Step>(in + Step, out + Size / 2);
        join_halves(out, std::make_integer_sequence<int, Size / 2>());
    }
}

//! Into how many a pass splits DFTs of this length, so that the passes are few.
constexpr int radix_for(int length)
{
    return length <= smallest_size ? length / width : length == width * smallest_size ? 16 : 8;
}

//! Where the passes leave the short DFT whose first bin is `bin`: its digits in reverse.
constexpr int place_of(int bin, int length)
{
    if (length == width)
        return 0;
    const int radix = radix_for(length);
    return bin % radix * (length / radix) + place_of(bin / radix, length / radix);
}

template <int Size>
constexpr auto places = [] {
    std::array<int, Size / width> found{};
    for (int bin = 0; bin < Size / width; bin++)
        found[bin] = place_of(bin, Size);
    return found;
}();

//! As split vectors, in the order in which the passes use them.
aligned_floats make_twiddles(int size)
{
    aligned_floats twiddles;
    for (int length = size; length > width; length /= radix_for(length))
        for (int first = 0; first < length / radix_for(length); first += width)
            for (int k = 1; k < radix_for(length); k++)
                for (const double lead : { 0.0, M_PI / 2 }) // the cosine, then minus the sine
                    for (int n = first; n < first + width; n++)
                        twiddles.push_back(std::cos(2 * M_PI * k * n / length + lead));
    return twiddles;
}

//! The first pass reads the input. The others work in place.
template <int Size, int Length = Size, typename Ends>
INLINE void run_passes(const Ends& ends, const float* table, float* work)
{
    constexpr int radix = radix_for(Length), step = Length / radix;
    const float* twiddles = table;
    for (int start = 0; start < Size; start += Length) {
        twiddles = table;
        for (int at = start; at < start + step; at += width) {
            numbers x[radix], y[radix], twiddle;
#pragma GCC unroll 16
            for (int n = 0; n < radix; n++) {
                if constexpr (Length == Size)
                    ends.read(at + n * step, x[n]);
                else
                    x[n].load(work + 2 * (at + n * step));
            }
            short_dft<radix>(x, y);
            y[0].store(work + 2 * at);
#pragma GCC unroll 16
            for (int k = 1; k < radix; k++, twiddles += 2 * width) {
                twiddle.load(twiddles);
                y[k] *= twiddle;
                y[k].store(work + 2 * (at + k * step));
            }
        }
    }
    if constexpr (step > width)
        run_passes<Size, step>(ends, twiddles, work);
}

template <int Size, typename Ends>
struct whole_transform {
    template <typename, typename... Pointers>
    INLINE static void run(const float* twiddles, Pointers... pointers)
    {
        const Ends ends{ pointers... };
        alignas(numbers) float work[2 * Size];
        run_passes<Size>(ends, twiddles, work);
        constexpr int rows = Size / width;
        for (int first = 0; first < rows; first += width) {
            numbers x[width], y[width];
#pragma GCC unroll 16
            for (int n = 0; n < width; n++)
                x[n].load(work + 2 * (places<Size>[first] + places<Size>[n]));
            transpose(x);
            short_dft<width>(x, y);
#pragma GCC unroll 16
            for (int k = 0; k < width; k++)
                ends.write(first + k * rows, y[k]);
        }
    }
};

// What a transform reads and writes, a vector at a time.
struct plain_ends {
    const gr_complex* in;
    gr_complex* out;

    INLINE void read(int at, numbers& x) const { x.load_samples(in + at); }
    INLINE void write(int at, const numbers& y) const { y.store_samples(out + at); }
};

struct periodogram_ends {
    const gr_complex* in;
    const float* window;
    float* powers;

    INLINE void read(int at, numbers& x) const
    {
        floats16 weights;
        std::memcpy(&weights, window + at, sizeof weights);
        x.load_samples(in + at);
        x = { x.re * weights, x.im * weights };
    }

    INLINE void write(int at, const numbers& y) const
    {
        floats16 sums;
        std::memcpy(&sums, powers + at, sizeof sums);
        sums = sums + y.re * y.re + y.im * y.im;
        std::memcpy(powers + at, &sums, sizeof sums);
    }
};

template <int Size, typename Ends, typename... Pointers>
void transform_with(Pointers... pointers)
{
    // Never freed, since a flowgraph may still be running while the program exits.
    static const aligned_floats& twiddles = *new aligned_floats(make_twiddles(Size));
    run_on_avx512<whole_transform<Size, Ends>>(twiddles.data(), pointers...);
}

template <int Size>
const vector_fft* find_from(int size)
{
    static constexpr vector_fft found{ transform_with<Size, plain_ends>,
                                       transform_with<Size, periodogram_ends> };
    if constexpr (Size < largest_size)
        return size == Size ? &found : find_from<2 * Size>(size);
    return size == Size ? &found : nullptr;
}

} // namespace

const vector_fft* vector_fft::find(int size)
{
    return vector_width() == width ? find_from<smallest_size>(size) : nullptr;
}

} // namespace gr::coopsense

#else

const gr::coopsense::vector_fft* gr::coopsense::vector_fft::find(int) { return nullptr; }

#endif
