// Values, curves and growth matrices at given parameters. Each is computed once, when first used.
#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "gmacs/math/vector.hpp"
#include "gmacs/model/model.hpp"
#include "gmacs/processes/growth.hpp"

namespace gmacs {

template <class Item>
class Memo {
 public:
  explicit Memo(std::size_t size) : items_(size) {}

  template <class Compute>
  const Item& get(int index, Compute compute) {
    std::optional<Item>& item = items_.at(index);
    return item ? *item : item.emplace(compute());
  }

 private:
  std::vector<std::optional<Item>> items_;
};

template <class T>
class Schedules {
 public:
  Schedules(const Model& model, std::vector<T> parameters)
      : model_(model),
        parameters_(std::move(parameters)),
        values_(model.values.size()),
        curves_(model.curves.size()),
        transitions_(model.transitions.size()) {}

  const Model& model() const { return model_; }

  const T& value(int index) {
    return values_.get(index, [&] { return compute_value(index); });
  }

  T value_or(int index, double absent) { return index == none ? T(absent) : value(index); }

  std::vector<T> values(const Indices& indices) {
    std::vector<T> found;
    found.reserve(indices.size());
    for (const int index : indices) found.push_back(value_or(index, 0));
    return found;
  }

  Arguments<T> arguments(const std::vector<Argument>& names) {
    std::vector<T> found;
    found.reserve(names.size());
    for (const Argument& each : names) found.push_back(value(each.value));
    return {names, std::move(found)};
  }

  const std::vector<T>& curve(int index) {
    return curves_.get(index, [&] {
      const Curve& wanted = model_.curves[index];
      std::vector<const std::vector<T>*> parts;
      for (const int part : wanted.parts) parts.push_back(&curve(earlier(part, index)));
      return evaluate_curve(wanted, arguments(wanted.arguments), values(wanted.values), parts,
                            model_.size_breaks);
    });
  }

  const std::vector<T>& transition(int index) {
    return transitions_.get(index, [&] {
      const Transition& growth = model_.transitions[index];
      const Data& breaks = model_.size_breaks;
      if (growth.kind == "given") return std::vector<T>(growth.matrix.begin(), growth.matrix.end());
      if (growth.kind == "individual")
        return individual_growth(growth, arguments(growth.arguments), breaks);
      return distributed_growth(growth, curve(growth.increment), curve(growth.dispersion), breaks);
    });
  }

 private:
  static int earlier(int input, int user) {
    require(input < user, "a schedule refers to a later one");
    return input;
  }

  T compute_value(int index) {
    const Value& node = model_.values[index];
    const auto input = [&](std::size_t k) { return value(earlier(node.inputs.at(k), index)); };
    if (node.kind == "parameter") return parameters_.at(node.inputs.at(0));
    if (node.kind == "exp") return exp(input(0));
    if (node.kind == "log") return log(input(0));
    if (node.kind == "logistic") return logistic(input(0));
    if (node.kind == "product") return input(0) * input(1);
    if (node.kind == "formula") {
      std::vector<T> inputs;
      inputs.reserve(node.inputs.size());
      for (std::size_t k = 0; k < node.inputs.size(); ++k) inputs.push_back(input(k));
      return formula_value(node.formula, inputs);
    }
    if (node.kind != "sum") unknown("value", node.kind);
    T result(node.constant);
    for (std::size_t k = 0; k < node.inputs.size(); ++k) result += T(node.weights.at(k)) * input(k);
    return result;
  }

  const Model& model_;
  std::vector<T> parameters_;
  Memo<T> values_;
  Memo<std::vector<T>> curves_;
  Memo<std::vector<T>> transitions_;
};

// The same schedules as operands of vector steps.
template <class V>
class Operands {
 public:
  using T = typename V::Scalar;

  explicit Operands(Schedules<T>& schedules)
      : schedules_(schedules),
        values_(model().values.size()),
        curves_(model().curves.size()),
        has_effects_(model().curves.size()),
        transitions_(model().transitions.size()) {}

  const Model& model() const { return schedules_.model(); }
  Schedules<T>& scalars() { return schedules_; }

  const V& value(int index) {
    if (index == none) return one_;
    return values_.get(index, [&] { return number<V>(schedules_.value(index)); });
  }

  // A curve that is level is a single number, which saves work at every size.
  const V& curve(int index) {
    if (index == none) return one_;
    return curves_.get(index, [&] {
      const Curve& wanted = model().curves[index];
      if (wanted.kind == "constant") return value(wanted.arguments.at(0).value);
      if (has_effects(index) && !wanted.parts.empty()) return from_parts(wanted);
      require(schedules_.curve(index).size() == model().classes(), "a curve has the wrong length");
      return V(schedules_.curve(index));
    });
  }

  const typename V::Matrix& transition(int index) {
    return transitions_.get(index, [&] {
      const std::size_t size = model().classes();
      const Data& given = model().transitions[index].matrix;
      bool triangular = !model().transitions[index].shrinks;
      for (std::size_t k = 0; k < given.size(); ++k)
        triangular &= given[k] == 0 || k % size >= k / size;
      require(schedules_.transition(index).size() == size * size, "a matrix has the wrong size");
      return V::matrix(schedules_.transition(index), size, triangular);
    });
  }

 private:
  // Effects by size and year give every year curves of its own. Arithmetic on those is done by
  // vector steps, because number by number it would be most of the tape.
  bool has_effects(int index) {
    return has_effects_.get(index, [&] {
      const Curve& wanted = model().curves[index];
      const std::string& kind = wanted.kind;
      const bool arithmetic = kind == "product" || kind == "products" || kind == "sum" ||
                              kind == "ratio" || kind == "exp" || kind == "shifted";
      bool found = kind == "effects";
      for (const int part : wanted.parts) {
        require(part < index, "a schedule refers to a later one");
        found = found || (arithmetic && has_effects(part));
      }
      return found;
    });
  }

  V from_parts(const Curve& wanted) {
    const auto part = [&](std::size_t k) { return curve(wanted.parts.at(k)); };
    const std::size_t count = wanted.parts.size();
    if (wanted.kind == "exp") return exp_of(part(0));
    if (wanted.kind == "ratio") return part(0) / part(1);
    if (wanted.kind == "shifted") {
      Pooling up;
      for (int k = 1; k < static_cast<int>(model().classes()); ++k)
        up.sources.push_back(k - 1), up.targets.push_back(k), up.shares.push_back(1);
      return V::pool({{part(0), &up}}, model().classes());
    }
    if (wanted.kind == "product") {
      V product = part(0);
      for (std::size_t k = 1; k < count; ++k) product = product * part(k);
      return product;
    }
    Pairs<V> terms;
    if (wanted.kind == "products") {
      for (std::size_t k = 0; k < count; k += 2) terms.emplace_back(part(k), part(k + 1));
      return V::products(std::move(terms));
    }
    const int offset = wanted.arguments.at(0).value;
    if (!Structure<T>::is_zero(schedules_.value(offset))) terms.emplace_back(one_, value(offset));
    for (std::size_t k = 0; k < count; ++k) terms.emplace_back(value(wanted.values.at(k)), part(k));
    return V::products(std::move(terms));
  }

  Schedules<T>& schedules_;
  V one_ = constant<V>(1);
  Memo<V> values_;
  Memo<V> curves_;
  Memo<bool> has_effects_;
  Memo<typename V::Matrix> transitions_;
};

}  // namespace gmacs
