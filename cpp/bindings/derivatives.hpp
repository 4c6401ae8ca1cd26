// Tapes for Python: each call runs without the interpreter's lock, and stops on Ctrl-C.
#pragma once

#include <pybind11/eigen.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <algorithm>
#include <chrono>
#include <cstddef>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "gmacs/ad/laplace.hpp"
#include "gmacs/objective.hpp"
#include "gmacs/reference/outlook.hpp"

namespace gmacs::bindings {

namespace py = pybind11;

inline ad::Execution interruptible(int threads) {
  using Clock = std::chrono::steady_clock;
  return {std::min(threads, 64), [last = Clock::now()]() mutable {
            if (Clock::now() - last < std::chrono::milliseconds(50)) return;
            last = Clock::now();
            const py::gil_scoped_acquire acquired;
            if (PyErr_CheckSignals() != 0) throw py::error_already_set();
          }};
}

// The functions that Python can ask for. The control rule's two fishing mortalities follow the
// parameters.
template <class T, class V>
Results<T> results_of(const Model& model, const std::string& name, std::vector<T> parameters) {
  if (name == "objective") return {{"objective", {objective<T, V>(model, parameters)}}};
  if (name == "time_series") return time_series<T, V>(model, parameters);
  if (name == "quantities") return named_quantities<T, V>(model, parameters);
  if (name != "control_rule") unknown("function", name);
  require(parameters.size() >= 2, "the control rule needs its fishing mortalities");
  return control_rule<T, V>(model, parameters, parameters[parameters.size() - 2],
                            parameters.back());
}

class SharedTape {
 public:
  // Parameters that are not `free` are constants. Without `fused`, every element is a scalar on
  // the tape: slower, and the reference for the vector steps.
  SharedTape(const Model& model, const std::string& name, const Data& parameters,
             const Indices& free, bool fused)
      : tape_(
            [&](const std::vector<ad::Scalar>& x) -> std::vector<ad::Scalar> {
              std::vector<ad::Scalar> all(parameters.begin(), parameters.end());
              for (std::size_t k = 0; k < free.size(); ++k) all.at(free[k]) = x[k];
              if (fused) return joined(results_of<ad::Scalar, ad::FusedVector>(model, name, all));
              require(name == "objective", "only the objective has a plain tape");
              return {objective(model, all)};
            },
            chosen(parameters, free)) {}

  // The name and length of each array among the outputs, in order.
  using Lengths = std::vector<std::pair<std::string, std::size_t>>;
  const Lengths& lengths() const { return lengths_; }

  template <class Action>
  auto with(Action action) {
    const py::gil_scoped_release released;
    const std::scoped_lock lock(mutex_);
    const Turn turn(busy_);
    return action(tape_);
  }

 private:
  // Python's signal handlers run in the middle of long work, and may call the same tape.
  class Turn {
   public:
    explicit Turn(bool& busy) : busy_(&busy) {
      require(!std::exchange(busy, true), "the objective is already being evaluated");
    }
    Turn(const Turn&) = delete;
    Turn& operator=(const Turn&) = delete;
    ~Turn() { *busy_ = false; }

   private:
    bool* busy_;
  };

  static ad::Column chosen(const Data& parameters, const Indices& free) {
    ad::Column x(free.size());
    for (Eigen::Index k = 0; k < x.size(); ++k) x[k] = parameters.at(free[k]);
    return x;
  }

  std::vector<ad::Scalar> joined(const Results<ad::Scalar>& results) {
    std::vector<ad::Scalar> outputs;
    for (const auto& [name, array] : results) {
      lengths_.emplace_back(name, array.size());
      outputs.insert(outputs.end(), array.begin(), array.end());
    }
    return outputs;
  }

  Lengths lengths_;  // before the tape, whose recording fills it
  ad::Tape tape_;
  std::recursive_mutex mutex_;
  bool busy_ = false;
};

class SharedLaplace {
 public:
  SharedLaplace(std::shared_ptr<SharedTape> tape, const Indices& random, const Indices& years,
                const Indices& sets)
      : tape_(std::move(tape)),
        laplace_(
            tape_->with([&](ad::Tape& own) { return ad::Laplace(own, random, years, sets); })) {}

  // The action's result at the mode, or None if there is none.
  template <class Action>
  auto at_mode(const ad::Column& x, int threads, Action action) {
    const ad::Execution execution = interruptible(threads);
    return tape_->with([&](ad::Tape&) {
      const auto mode = laplace_.solve(x, execution);
      return mode ? std::optional(action(laplace_, *mode, execution)) : std::nullopt;
    });
  }

 private:
  std::shared_ptr<SharedTape> tape_;
  ad::Laplace laplace_;
};

}  // namespace gmacs::bindings
