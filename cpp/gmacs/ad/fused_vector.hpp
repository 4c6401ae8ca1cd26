// Numbers at size whose steps go on CppAD's tape together, as one call of an atomic function.
// The interface is that of `Vector`; elements can be read only after `resolve`.
#pragma once

#include <cstddef>
#include <map>
#include <memory>
#include <utility>
#include <vector>

#include "gmacs/ad/special_atomic.hpp"
#include "gmacs/ad/steps_atomic.hpp"

namespace gmacs::ad {

// Collects vector steps while a tape is recorded. A step whose operands are all constant is
// computed at once and not kept.
class StepRecorder {
 public:
  explicit StepRecorder(Workspace& workspace)
      : workspace_(workspace),
        steps_(*workspace.steps),
        previous_(std::exchange(pointer(), this)) {}
  StepRecorder(const StepRecorder&) = delete;
  StepRecorder& operator=(const StepRecorder&) = delete;
  ~StepRecorder() { pointer() = previous_; }

  static StepRecorder& current() {
    require(pointer() != nullptr && !pointer()->finished_, "no vector steps are being recorded");
    return *pointer();
  }

  VectorSteps& steps() { return steps_; }
  double value(const Slot& slot, int i) { return element(values().at(slot), i); }

  Slot constant(const Data& data) {
    const Slot slot = allocate(data.size(), false);
    for (int i = 0; i < slot.size; ++i) element(values().at(slot), i) = data[i];
    return slot;
  }

  // A constant vector with one value throughout. Equal ones share a slot, except for NaN, which
  // cannot be the key of a map.
  Slot level(double value, std::size_t size) {
    if (std::isnan(value)) return constant(Data(size, value));
    const auto [entry, added] = levels_.try_emplace({value, size});
    if (added) entry->second = constant(Data(size, value));
    return entry->second;
  }

  // A vector of the tape's scalars. Constant elements are stored here; the others become arguments
  // of the atomic function.
  Slot argument(const std::vector<Scalar>& elements) {
    Argument argument{allocate(elements.size(), false), {}};
    std::vector<Scalar> variables;
    for (int i = 0; i < argument.slot.size; ++i) {
      if (CppAD::Constant(elements[i])) {
        element(values().at(argument.slot), i) = CppAD::Value(elements[i]);
      } else {
        argument.elements.push_back(i), variables.push_back(elements[i]);
      }
    }
    argument.slot.varies = !variables.empty();
    if (argument.slot.varies)
      steps_.arguments.push_back(argument), variables_.push_back(std::move(variables));
    return argument.slot;
  }

  Slot add(VectorStep step, std::size_t size) {
    bool varies = false;
    steps_.for_operands(step, [&](const Slot& operand) { varies |= operand.varies; });
    step.out = allocate(size, varies);
    step.table = steps_.table_packs;
    if (step.kind == VectorStep::Kind::map) steps_.table_packs += step.out.packs();
    if (varies) {
      steps_.steps.push_back(step);
    } else {
      workspace_.sweeps.evaluate(steps_, step);
    }
    return step.out;
  }

  void mark_state(const Slot& slot, int year) { state_years_.try_emplace(slot.id, year); }

  // Drops the steps and arguments that no result needs, and puts the rest on the tape as one call.
  // Returns the results' elements in order. No step can be added afterwards.
  std::vector<Scalar> finish(std::vector<Slot> results) {
    finished_ = true;
    std::vector<bool> needed(steps_.slots, false);
    std::size_t count = 0;
    for (const Slot& result : results) needed[result.id] = true, count += result.size;
    std::vector<VectorStep> kept;
    for (auto step = steps_.steps.rbegin(); step != steps_.steps.rend(); ++step) {
      if (!needed[step->out.id]) continue;
      steps_.for_operands(*step, [&](const Slot& operand) { needed[operand.id] = true; });
      kept.push_back(*step);
    }
    steps_.steps.assign(kept.rbegin(), kept.rend());
    steps_.results = std::move(results);
    for (const VectorStep& step : steps_.steps) {
      const auto state = state_years_.find(step.out.id);
      if (state != state_years_.end()) steps_.states.push_back({step.out, state->second});
    }

    std::vector<Argument> arguments;
    std::vector<Scalar> x;
    for (std::size_t k = 0; k < steps_.arguments.size(); ++k) {
      if (!needed[steps_.arguments[k].slot.id]) continue;
      arguments.push_back(steps_.arguments[k]);
      x.insert(x.end(), variables_[k].begin(), variables_[k].end());
    }
    steps_.arguments = std::move(arguments);
    std::vector<Scalar> y(count);
    if (count > 0) StepsAtomic::instance()(x, y);
    return y;
  }

 private:
  // Limits on one vector, and on all together (4 GB a plane). They are round numbers that keep
  // every size and offset within an int.
  static constexpr int most_elements = 250'000'000;
  static constexpr int most_packs = 125'000'000;

  static StepRecorder*& pointer() {
    static thread_local StepRecorder* recorder = nullptr;
    return recorder;
  }

  Plane& values() { return workspace_.sweeps.taylor[0]; }

  Slot allocate(std::size_t size, bool varies) {
    require(size < most_elements && steps_.packs < most_packs, "the model is too large");
    const Slot slot{steps_.slots++, steps_.packs, static_cast<int>(size), varies};
    steps_.packs += slot.packs();
    values().packs.resize(steps_.packs, Pack::Zero());
    values().held.push_back(1);
    return slot;
  }

  Workspace& workspace_;
  VectorSteps& steps_;
  StepRecorder* previous_;
  bool finished_ = false;
  std::map<std::pair<double, std::size_t>, Slot> levels_;
  std::vector<std::vector<Scalar>> variables_;  // for each argument
  std::map<int, int> state_years_;              // by slot
};

class FusedVector {
 public:
  using Scalar = ad::Scalar;
  using Kind = VectorStep::Kind;

  struct Matrix {
    Slot slot;
    std::size_t size = 0;
    bool triangular = true;
  };

  FusedVector() = default;
  explicit FusedVector(const std::vector<Scalar>& elements)
      : slot_(recorder().argument(elements)) {}

  static FusedVector data(const Data& data) {
    return FusedVector(data.size() == 1 ? recorder().level(data[0], 1) : recorder().constant(data));
  }

  // Rows and columns are both padded with zeros to a whole number of packs.
  static Matrix matrix(const std::vector<Scalar>& elements, std::size_t size, bool triangular) {
    const std::size_t padded = static_cast<std::size_t>(packs_for(static_cast<int>(size))) * lanes;
    std::vector<Scalar> rows(padded * padded, Scalar(0));
    for (std::size_t k = 0; k < size * size; ++k)
      rows[k / size * padded + k % size] = elements.at(k);
    return {recorder().argument(rows), size, triangular};
  }

  std::size_t size() const { return slot_.size; }
  bool empty() const { return size() == 0; }
  Scalar operator[](std::size_t i) const {
    return empty() ? Scalar(0) : elements_.at(size() == 1 ? 0 : i);
  }

  static FusedVector products(Pairs<FusedVector> pairs) {
    const std::size_t size = settle(pairs);
    if (size == 0) return {};
    if (pairs.size() == 1 && pairs[0].first.is_one()) return pairs[0].second;
    if (pairs.size() == 1 && pairs[0].second.is_one()) return pairs[0].first;
    std::vector<Factors> factors;
    for (auto& [a, b] : pairs) {
      if (a.size() > b.size()) std::swap(a, b);
      factors.push_back({a.slot_, b.broadcast(size)});
    }
    return step(Kind::products, factors, size);
  }

  static FusedVector dots(Pairs<FusedVector> pairs) {
    const std::size_t size = settle(pairs);
    if (size == 0) return {};
    std::vector<Factors> factors;
    for (const auto& [a, b] : pairs) factors.push_back({a.broadcast(size), b.broadcast(size)});
    return step(Kind::dots, factors, 1);
  }

  static FusedVector transition(const Matrix& matrix, const FusedVector& before) {
    if (before.empty()) return {};
    require(matrix.size == before.size(), "matrix and vector differ in size");
    const Kind kind = matrix.triangular ? Kind::triangular_transition : Kind::transition;
    return step(kind, {{matrix.slot, before.slot_}}, before.size());
  }

  static FusedVector pool(const std::vector<std::pair<FusedVector, const Pooling*>>& parts,
                          std::size_t size) {
    std::vector<PooledPart>& all = recorder().steps().parts;
    const int first = static_cast<int>(all.size());
    for (const auto& [part, pooling] : parts) {
      if (part.empty()) continue;
      check_pooling(*pooling, part.size(), size);
      all.push_back({part.slot_, *pooling});
    }
    if (size == 0) return {};
    return FusedVector(
        recorder().add({Kind::pool, {}, {}, first, static_cast<int>(all.size())}, size));
  }

  static FusedVector map(Function function, const FusedVector& x) {
    const Slot slot = x.empty() ? recorder().level(0, 1) : x.slot_;
    return step(Kind::map, {{slot, slot}}, slot.size, function);
  }

  static void mark_state(const FusedVector& x, int year) { recorder().mark_state(x.slot_, year); }

  // Ends the vector steps, and lets the wanted vectors be indexed. A tape can do this only once.
  static void resolve(const std::vector<FusedVector*>& wanted) {
    StepRecorder& steps = recorder();
    std::vector<Slot> results;
    for (const FusedVector* vector : wanted) {
      if (vector->slot_.varies) results.push_back(vector->slot_);
    }
    const std::vector<Scalar> y = steps.finish(results);
    std::size_t next = 0;
    for (FusedVector* vector : wanted) {
      const Slot& slot = vector->slot_;
      for (int i = 0; i < slot.size; ++i) {
        vector->elements_.push_back(slot.varies ? y[next++] : Scalar(steps.value(slot, i)));
      }
    }
  }

 private:
  explicit FusedVector(const Slot& slot) : slot_(slot) {}
  static StepRecorder& recorder() { return StepRecorder::current(); }

  static FusedVector step(Kind kind, const std::vector<Factors>& factors, std::size_t size,
                          Function function = {}) {
    std::vector<Factors>& all = recorder().steps().factors;
    const int first = static_cast<int>(all.size());
    all.insert(all.end(), factors.begin(), factors.end());
    return FusedVector(
        recorder().add({kind, function, {}, first, static_cast<int>(all.size())}, size));
  }

  bool is_one() const { return size() == 1 && !slot_.varies && recorder().value(slot_, 0) == 1; }

  // This vector at the given length: a single number is repeated for every size class.
  Slot broadcast(std::size_t size) const {
    if (this->size() == size) return slot_;
    if (!slot_.varies) return recorder().level(recorder().value(slot_, 0), size);
    return step(Kind::products, {{slot_, recorder().level(1, size)}}, size).slot_;
  }

  Slot slot_;
  std::vector<Scalar> elements_;
};

}  // namespace gmacs::ad
