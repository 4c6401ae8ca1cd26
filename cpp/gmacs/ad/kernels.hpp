// Loops over sizes, four at a time. Vectors are padded with zeros to a whole number of packs.
#pragma once

#include <Eigen/Core>
#include <array>
#include <cstddef>

#include "gmacs/math/vector.hpp"

namespace gmacs::ad {

using Pack = Eigen::Array4d;
constexpr int lanes = 4;  // the doubles in a pack, which fills one AVX2 register

constexpr int packs_for(int size) { return (size + lanes - 1) / lanes; }

inline double& element(Pack* packs, int i) { return packs[i / lanes][i % lanes]; }
inline double element(const Pack* packs, int i) { return packs[i / lanes][i % lanes]; }

// Each add_ function adds to `out` if `held`. Otherwise `out` stands for zeros, whatever its memory
// contains, and is overwritten.

inline void add_product(Pack* out, bool held, const Pack* a, const Pack* b, int packs) {
  if (held) {
    for (int i = 0; i < packs; ++i) out[i] += a[i] * b[i];
  } else {
    for (int i = 0; i < packs; ++i) out[i] = a[i] * b[i];
  }
}

inline void add_multiple(Pack* out, bool held, double a, const Pack* b, int packs) {
  if (held) {
    for (int i = 0; i < packs; ++i) out[i] += a * b[i];
  } else {
    for (int i = 0; i < packs; ++i) out[i] = a * b[i];
  }
}

inline double inner(const Pack* a, const Pack* b, int packs) {
  Pack sum = a[0] * b[0];
  for (int i = 1; i < packs; ++i) sum += a[i] * b[i];
  return sum.sum();
}

inline void add_number(Pack* out, bool held, double x) {
  out[0] = Pack(held ? out[0][0] + x : x, 0, 0, 0);
}

inline void clear(Pack* out, int packs) {
  for (int i = 0; i < packs; ++i) out[i].setZero();
}

// A function's value and its first three derivatives. A caller reads either the first two or, with
// `higher`, the last two; the other pair may be placeholders. The functions are inlined so that the
// compiler drops the work for the pair that is not read.
using Expansion = std::array<Pack, 4>;

// (1 - exp(-z)) / z for total mortality z. The closed form loses digits as z nears zero, so a power
// series takes its place there.
EIGEN_ALWAYS_INLINE Expansion expand_mean_survival(const Pack& z, bool higher) {
  const Pack large = z.max(small_mortality);
  const Pack e = (-large).exp();
  const Pack r = large.inverse();
  Expansion d;
  d[0] = (1 - e) * r, d[1] = (e - d[0]) * r, d[2] = (-e - 2 * d[1]) * r, d[3] = (e - 3 * d[2]) * r;
  if (z.minCoeff() >= small_mortality) return d;
  // The k-th derivative is (-1)^k times the sum over n of (-z)^n / (n! (n + k + 1)).
  // Nine terms are enough: below small_mortality the tenth is under 1e-18.
  constexpr std::array<double, 9> factorial{1, 1, 2, 6, 24, 120, 720, 5040, 40320};
  const Pack small = z.min(small_mortality);
  const Pack is_small = (z < small_mortality).cast<double>();
  const auto blend = [&](int k) {
    Pack series = Pack::Zero();
    for (int n = 8; n >= 0; --n)
      series = (k % 2 == 0 ? 1 : -1) / (factorial[n] * (n + k + 1)) - small * series;
    d[k] = is_small * series + (1 - is_small) * d[k];
  };
  blend(0), blend(1);
  if (higher) blend(2), blend(3);
  return d;
}

// robust_loss: -log(exp(-z^2 / 2) + floor) for a residual z. Its slope is z w, where the weight w
// falls from near one to zero as z becomes an outlier. `slope` and `bend` are w's derivatives.
EIGEN_ALWAYS_INLINE Expansion expand_robust(const Pack& z, bool higher) {
  constexpr double outlier_floor = 0.01;  // must equal that of robust_loss
  // exp(-200) is nothing beside the floor, yet far from underflow, where arithmetic is slow.
  constexpr double lowest_exponent = -200.0;
  const Pack bell = (-0.5 * z * z).max(lowest_exponent).exp();
  const Pack w = bell / (bell + outlier_floor);
  // Adding 0 * z makes the loss NaN if z is not finite, which max() above could otherwise conceal.
  if (!higher) return {0 * z - (bell + outlier_floor).log(), z * w, w, w};
  const Pack slope = -z * w * (1 - w);
  const Pack bend = -w * (1 - w) - z * (1 - 2 * w) * slope;
  return {w, w, w + z * slope, 2 * slope + z * bend};
}

EIGEN_ALWAYS_INLINE Expansion expand(Function function, const Pack& x, bool higher) {
  if (function == Function::exp) {
    const Pack e = x.exp();
    return {e, e, e, e};
  }
  if (function == Function::mean_survival) return expand_mean_survival(x, higher);
  if (function == Function::robust) return expand_robust(x, higher);
  const Pack r = x.inverse();
  if (function == Function::log) return {higher ? r : Pack(x.log()), r, -r * r, 2 * r * r * r};
  if (function == Function::reciprocal) return {r, -r * r, 2 * r * r * r, -6 * (r * r).square()};
  Expansion d;
  for (int lane = 0; lane < lanes; ++lane) {
    const std::array<double, 4> gamma = special::log_gamma_derivatives(x[lane]);
    for (int k = 0; k < 4; ++k) d[k][lane] = gamma[k];
  }
  return d;
}

// Writes the value and first derivative, or if `Higher` the second and third derivatives.
template <bool Higher>
void expand_all(Function function, const Pack* x, int size, Pack* lower, Pack* upper) {
  const int packs = packs_for(size);
  for (int i = 0; i < packs; ++i) {
    const int filled = size - i * lanes;
    // `real` is 1 for a size class and 0 for padding. Padding is evaluated at 1, where every
    // function is finite, and then set back to zero.
    const Pack real = (Pack(0, 1, 2, 3) < filled).cast<double>();
    const Expansion d = expand(function, x[i] + (1 - real), Higher);
    lower[i] = real * d[Higher ? 2 : 0];
    upper[i] = real * d[Higher ? 3 : 1];
  }
}

}  // namespace gmacs::ad
