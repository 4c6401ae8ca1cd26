// The value of a user's formula, for any scalar. Densities and most other functions arrive already
// written in the few operations that are here.
#pragma once

#include <cmath>
#include <cstddef>
#include <map>
#include <string>
#include <utility>
#include <vector>

#include "gmacs/math/branches.hpp"
#include "gmacs/math/special.hpp"
#include "gmacs/model/formula.hpp"

namespace gmacs {
namespace formulas {

using std::acos;
using std::asin;
using std::atan;
using std::cos;
using std::cosh;
using std::expm1;
using std::log1p;
using std::sin;
using std::sinh;
using std::tan;
using std::tanh;

// The operands of one step. Each is a single number, or has one for every element.
template <class T>
class StepOperands {
 public:
  StepOperands(const FormulaStep& step, const std::vector<std::vector<T>>& earlier) {
    for (const int operand : step.operands) {
      const std::vector<T>& column = earlier.at(operand);
      require(column.size() == 1 || length_ == 1 || column.size() == length_,
              "a formula's inputs differ in length");
      if (column.size() != 1) length_ = column.size();
      columns_.push_back(&column);
    }
  }

  std::size_t length() const { return length_; }

  const T& at(std::size_t operand, std::size_t element) const {
    const std::vector<T>& column = *columns_.at(operand);
    return column[column.size() == 1 ? 0 : element];
  }

  std::vector<T> whole(std::size_t operand) const {
    std::vector<T> column;
    column.reserve(length_);
    for (std::size_t i = 0; i < length_; ++i) column.push_back(at(operand, i));
    return column;
  }

 private:
  std::vector<const std::vector<T>*> columns_;
  std::size_t length_ = 1;
};

// One element of each operand: x[0] is that of the first.
template <class T>
struct Element {
  const StepOperands<T>* operands;
  std::size_t position;

  const T& operator[](std::size_t operand) const { return operands->at(operand, position); }
};

template <class T>
const std::map<std::string, T (*)(Element<T>)>& elementwise() {
  using X = Element<T>;
  static const std::map<std::string, T (*)(X)> table{
      {"add", [](X x) -> T { return x[0] + x[1]; }},
      {"subtract", [](X x) -> T { return x[0] - x[1]; }},
      {"multiply", [](X x) -> T { return x[0] * x[1]; }},
      {"divide", [](X x) -> T { return x[0] / x[1]; }},
      {"negate", [](X x) -> T { return -x[0]; }},
      {"power", [](X x) -> T { return branches::raised(x[0], x[1]); }},
      {"less", [](X x) -> T { return branches::less(x[0], x[1]); }},
      {"select", [](X x) -> T { return branches::select(x[0], x[1], x[2]); }},
      {"shield", [](X x) -> T { return branches::shield(x[0], x[1]); }},
      {"maximum", [](X x) -> T { return branches::maximum(x[0], x[1]); }},
      {"exp", [](X x) -> T { return exp(x[0]); }},
      {"expm1", [](X x) -> T { return expm1(x[0]); }},
      {"log", [](X x) -> T { return log(x[0]); }},
      {"log1p", [](X x) -> T { return log1p(x[0]); }},
      {"sqrt", [](X x) -> T { return sqrt(x[0]); }},
      {"logistic", [](X x) -> T { return logistic(x[0]); }},
      {"sin", [](X x) -> T { return sin(x[0]); }},
      {"cos", [](X x) -> T { return cos(x[0]); }},
      {"tan", [](X x) -> T { return tan(x[0]); }},
      {"asin", [](X x) -> T { return asin(x[0]); }},
      {"acos", [](X x) -> T { return acos(x[0]); }},
      {"atan", [](X x) -> T { return atan(x[0]); }},
      {"sinh", [](X x) -> T { return sinh(x[0]); }},
      {"cosh", [](X x) -> T { return cosh(x[0]); }},
      {"tanh", [](X x) -> T { return tanh(x[0]); }},
      {"normal_cdf", [](X x) -> T { return Special<T>::normal_cdf(x[0]); }},
  };
  return table;
}

template <class T>
std::vector<T> operate(const std::string& operation, const StepOperands<T>& x) {
  if (operation == "lgamma") return Special<T>::log_gamma(x.whole(0));
  if (operation == "gamma_cdf") return Special<T>::gamma_cdf(x.whole(0), x.whole(1));
  if (operation == "sum") {
    T sum(0);
    for (std::size_t i = 0; i < x.length(); ++i) sum += x.at(0, i);
    return {sum};
  }
  const auto function = elementwise<T>().find(operation);
  if (function == elementwise<T>().end()) unknown("operation", operation);
  std::vector<T> y;
  y.reserve(x.length());
  for (std::size_t i = 0; i < x.length(); ++i) y.push_back(function->second({&x, i}));
  return y;
}

template <class T>
std::vector<T> step_value(const FormulaStep& step, const std::vector<std::vector<T>>& inputs,
                          const std::vector<std::vector<T>>& earlier) {
  if (step.operation == "constant") return {T(step.constant)};
  if (step.operation == "input") return inputs.at(step.operands.at(0));
  return operate(step.operation, StepOperands<T>(step, earlier));
}

}  // namespace formulas

// Each input is one number, or a list; all lists are of one length. The result is a list too,
// unless the formula reads none or sums them. What depends on no list is computed only once.
template <class T>
std::vector<T> evaluate_formula(const Formula& formula, const std::vector<std::vector<T>>& inputs) {
  require(!formula.empty(), "a formula has no steps");
  std::vector<std::vector<T>> results;
  results.reserve(formula.size());
  for (const FormulaStep& step : formula) {
    results.push_back(formulas::step_value(step, inputs, results));
  }
  return std::move(results.back());
}

// For inputs that are one number each.
template <class T>
T formula_value(const Formula& formula, const std::vector<T>& inputs) {
  std::vector<std::vector<T>> columns;
  columns.reserve(inputs.size());
  for (const T& input : inputs) columns.push_back({input});
  return evaluate_formula(formula, columns).at(0);
}

}  // namespace gmacs
