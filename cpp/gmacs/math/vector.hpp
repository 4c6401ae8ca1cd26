// Numbers at size, and the five steps that the dynamics and observations are made of.
//
// `Vector<T>` computes each step at once in any scalar. It is the reference for `ad::FusedVector`,
// which has the same interface. A vector of one element stands for that number at every size, and
// an empty vector for zeros.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <utility>
#include <vector>

#include "gmacs/math/special.hpp"
#include "gmacs/model/observations.hpp"

namespace gmacs {

enum class Function : std::uint8_t { exp, log, reciprocal, mean_survival, robust, log_gamma };

// Below this the closed form of mean_survival loses digits in its derivatives.
constexpr double small_mortality = 0.05;

// Share alive, on average, over a season with total mortality z: (1 - exp(-z)) / z.
template <class T>
T mean_survival(const T& z) {
  const T small = smaller(z, T(small_mortality));
  const T large = larger(z, T(small_mortality));
  T series(1);
  for (int k = 10; k >= 2; --k) series = T(1) - small * series * T(1.0 / k);
  return if_less(z, T(small_mortality), series, (T(1) - exp(-large)) / large);
}

// Half a squared residual, levelled off so that an outlier costs at most log(100).
template <class T>
T robust_loss(const T& z) {
  return -log(exp(T(-0.5) * z * z) + T(0.01));
}

template <class V>
using Pairs = std::vector<std::pair<V, V>>;

// Drops the pairs that are zero, and gives the length of the others' products.
template <class V>
std::size_t settle(Pairs<V>& pairs) {
  const auto zero = [](const auto& pair) { return pair.first.empty() || pair.second.empty(); };
  pairs.erase(std::remove_if(pairs.begin(), pairs.end(), zero), pairs.end());
  std::size_t size = 0;
  for (const auto& [a, b] : pairs) size = std::max({size, a.size(), b.size()});
  for (const auto& [a, b] : pairs) {
    require((a.size() == 1 || a.size() == size) && (b.size() == 1 || b.size() == size),
            "vectors differ in length");
  }
  return size;
}

inline void check_pooling(const Pooling& pooling, std::size_t from, std::size_t to) {
  const std::size_t count = pooling.sources.size();
  require(pooling.targets.size() == count && pooling.shares.size() == count, "malformed pooling");
  for (std::size_t k = 0; k < count; ++k) {
    require(static_cast<std::size_t>(pooling.sources[k]) < from &&
                static_cast<std::size_t>(pooling.targets[k]) < to,
            "pooling outside its vector");
  }
}

template <class T>
class Vector {
 public:
  using Scalar = T;

  // Square, with a row for each class that animals leave. Upper triangular unless some shrink.
  struct Matrix {
    std::vector<T> elements;
    bool triangular = true;
  };

  Vector() = default;
  explicit Vector(std::vector<T> elements)
      : elements_(std::make_shared<const std::vector<T>>(std::move(elements))) {}

  static Vector data(const Data& data) { return Vector(std::vector<T>(data.begin(), data.end())); }
  static Matrix matrix(std::vector<T> elements, std::size_t /*size*/, bool triangular) {
    return {std::move(elements), triangular};
  }

  std::size_t size() const { return elements_ ? elements_->size() : 0; }
  bool empty() const { return size() == 0; }
  T operator[](std::size_t i) const {
    return empty() ? T(0) : (*elements_)[elements_->size() == 1 ? 0 : i];
  }

  // The sum of the pairs' element-wise products.
  static Vector products(Pairs<Vector> pairs) {
    const std::size_t size = settle(pairs);
    if (size == 0) return {};
    std::vector<T> sum(size, T(0));
    for (const auto& [a, b] : pairs) {
      const std::vector<T>& x = *a.elements_;
      const std::vector<T>& y = *b.elements_;
      const std::size_t x_step = x.size() == size ? 1 : 0;
      const std::size_t y_step = y.size() == size ? 1 : 0;
      for (std::size_t i = 0; i < size; ++i) sum[i] += x[i * x_step] * y[i * y_step];
    }
    return Vector(std::move(sum));
  }

  // The sum of all elements of those products.
  static Vector dots(Pairs<Vector> pairs) {
    const std::size_t size = settle(pairs);
    if (size == 0) return {};
    T sum(0);
    for (const auto& [a, b] : pairs) {
      for (std::size_t i = 0; i < size; ++i) sum += a[i] * b[i];
    }
    return Vector({sum});
  }

  static Vector transition(const Matrix& matrix, const Vector& before) {
    const std::size_t size = before.size();
    if (size == 0) return {};
    require(matrix.elements.size() == size * size, "matrix and vector differ in size");
    std::vector<T> after(size, T(0));
    for (std::size_t i = 0; i < size; ++i) {
      const T number = before[i];
      if (Structure<T>::is_zero(number)) continue;
      for (std::size_t j = matrix.triangular ? i : 0; j < size; ++j) {
        after[j] += number * matrix.elements[i * size + j];
      }
    }
    return Vector(std::move(after));
  }

  static Vector pool(const std::vector<std::pair<Vector, const Pooling*>>& parts,
                     std::size_t size) {
    std::vector<T> pooled(size, T(0));
    for (const auto& [part, pooling] : parts) {
      if (part.empty()) continue;
      check_pooling(*pooling, part.size(), size);
      for (std::size_t k = 0; k < pooling->sources.size(); ++k) {
        pooled[pooling->targets[k]] += T(pooling->shares[k]) * part[pooling->sources[k]];
      }
    }
    return Vector(std::move(pooled));
  }

  static Vector map(Function function, const Vector& x) {
    std::vector<T> y = x.empty() ? std::vector<T>{T(0)} : *x.elements_;
    if (function == Function::log_gamma) return Vector(Special<T>::log_gamma(std::move(y)));
    for (T& each : y) {
      if (function == Function::exp) each = exp(each);
      if (function == Function::log) each = log(each);
      if (function == Function::reciprocal) each = T(1) / each;
      if (function == Function::mean_survival) each = mean_survival(each);
      if (function == Function::robust) each = robust_loss(each);
    }
    return Vector(std::move(y));
  }

  // Says that later years depend on this one through `x`, which changes no result.
  static void mark_state(const Vector& /*x*/, int /*year*/) {}

  // Ends the vector steps: after this the vectors can be indexed.
  static void resolve(const std::vector<Vector*>& /*wanted*/) {}

 private:
  std::shared_ptr<const std::vector<T>> elements_;
};

// Arithmetic for both kinds of vector.

template <class V>
using IfVector = decltype(V::products({}));

template <class V>
V constant(double x) {
  return V::data({x});
}

template <class V>
V number(const typename V::Scalar& x) {
  return V(std::vector<typename V::Scalar>{x});
}

template <class V, class = IfVector<V>>
V operator*(const V& a, const V& b) {
  return V::products({{a, b}});
}

template <class V, class = IfVector<V>>
V operator*(double a, const V& b) {
  return a == 1 ? b : constant<V>(a) * b;
}

template <class V, class = IfVector<V>>
V operator/(const V& a, const V& b) {
  return a * V::map(Function::reciprocal, b);
}

// a + scale * b
template <class V>
V add_scaled(const V& a, double scale, const V& b) {
  if (b.empty()) return a;
  if (a.empty()) return scale * b;
  return V::products({{constant<V>(1), a}, {constant<V>(scale), b}});
}

template <class V, class = IfVector<V>>
V operator+(const V& a, const V& b) {
  return add_scaled(a, 1, b);
}

template <class V, class = IfVector<V>>
V operator-(const V& a, const V& b) {
  return add_scaled(a, -1, b);
}

template <class V>
V dot(const V& a, const V& b) {
  return V::dots({{a, b}});
}

template <class V>
V sum(const V& x) {
  return dot(x, constant<V>(1));
}

template <class V>
V exp_of(const V& x) {
  return V::map(Function::exp, x);
}

template <class V>
V log_of(const V& x) {
  return V::map(Function::log, x);
}

}  // namespace gmacs
