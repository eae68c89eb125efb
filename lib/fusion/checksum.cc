// SPDX-License-Identifier: GPL-3.0-or-later
// A CRC is a remainder of polynomials. So 16 bytes can be moved 64 bytes on, and added to those
// there, once they are multiplied by x^512 modulo the generator. See V. Gopal and others, "Fast
// CRC computation for generic polynomials using PCLMULQDQ instruction", Intel, 2009.
#include "checksum.h"

#include <cstdint>

#ifdef __x86_64__
#include <immintrin.h>
#endif

namespace gr::coopsense {

#ifdef __x86_64__
namespace {

constexpr size_t lanes = 4, step = lanes * sizeof(__m128i);

//! x^exponent modulo the generator, with x^0 in the top bit, as CRC-32 orders them.
constexpr uint32_t power_of_x(int exponent)
{
    uint32_t value = 1u << 31;
    while (exponent--)
        value = value >> 1 ^ (value & 1 ? 0xEDB88320 : 0);
    return value;
}

[[gnu::target("pclmul")]] std::string folded(std::string_view message)
{
    // A product of 64 and 32 bits lands 33 places short of the end of a lane.
    constexpr int64_t for_early = power_of_x(8 * step + 64 - 33);
    constexpr int64_t for_late = power_of_x(8 * step - 33);
    const __m128i factors = _mm_set_epi64x(for_late, for_early);
    const __m128i inversion = _mm_cvtsi32_si128(-1); // CRC-32 inverts the first 32 bits
    const auto* next = reinterpret_cast<const __m128i*>(message.data());
    __m128i sums[lanes];
    for (__m128i& sum : sums)
        sum = _mm_loadu_si128(next++);
    sums[0] ^= inversion;
    for (size_t left = message.size() / step - 1; left > 0; left--) {
        for (__m128i& sum : sums)
            sum = _mm_clmulepi64_si128(sum, factors, 0x00) ^
                  _mm_clmulepi64_si128(sum, factors, 0x11) ^ _mm_loadu_si128(next++);
    }
    sums[0] ^= inversion;
    return std::string(reinterpret_cast<const char*>(sums), step)
        .append(message.substr(message.size() / step * step));
}

} // namespace
#endif

std::string folded_for_crc32([[maybe_unused]] std::string_view message)
{
#ifdef __x86_64__
    if (message.size() >= 2 * step && __builtin_cpu_supports("pclmul"))
        return folded(message);
#endif
    return {};
}

} // namespace gr::coopsense
