// The CppAD atomic function that runs a tape's vector steps.
#pragma once

#include <algorithm>
#include <cstddef>

#include "gmacs/ad/cppad.hpp"
#include "gmacs/ad/workspace.hpp"

namespace gmacs::ad {

class StepsAtomic : public CppAD::atomic_four<double> {
 public:
  using Doubles = CppAD::vector<double>;
  using Flags = CppAD::vector<bool>;
  using Types = CppAD::vector<CppAD::ad_type_enum>;

  static StepsAtomic& instance() {
    static auto* atomic = new StepsAtomic;  // never freed: tapes may outlive static destructors
    return *atomic;
  }

 private:
  StepsAtomic() : CppAD::atomic_four<double>("vector_steps") {}

  bool for_type(std::size_t /*call*/, const Types& /*x*/, Types& y) override {
    std::fill(y.begin(), y.end(), CppAD::variable_enum);
    return true;
  }

  bool forward(std::size_t /*call*/, const Flags& /*wanted*/, std::size_t low, std::size_t up,
               const Doubles& x, Doubles& y) override {
    if (up >= Sweeps::orders) return false;
    Workspace& workspace = InWorkspace::current();
    const VectorSteps& steps = *workspace.steps;
    for (std::size_t order = low; order <= up; ++order) {
      Plane& plane = workspace.sweeps.taylor[order];
      if (order > 0) plane.reset(steps);
      std::size_t next = order;
      for (const Argument& argument : steps.arguments) {
        double* target = plane.at(argument.slot)->data();
        bool held = order == 0;
        for (const int i : argument.elements)
          target[i] = x[next], held |= x[next] != 0, next += up + 1;
        plane.held[argument.slot.id] = static_cast<int>(held);
      }
      if (order == 0) workspace.gradient_weights.clear(), workspace.sweeps.forward<0>(steps);
      if (order == 1) workspace.sweeps.forward<1>(steps);
      if (order == 2) workspace.sweeps.forward<2>(steps);
      next = order;
      for (const Slot& result : steps.results) {
        const bool held = order == 0 || plane.has(result);
        for (int i = 0; i < result.size; ++i, next += up + 1)
          y[next] = held ? element(plane.at(result), i) : 0;
      }
    }
    return true;
  }

  // The partial for Taylor coefficient k is coefficient up - k of the gradient along the same path.
  bool reverse(std::size_t /*call*/, const Flags& /*wanted*/, std::size_t up, const Doubles& /*x*/,
               const Doubles& /*y*/, Doubles& partial_x, const Doubles& partial_y) override {
    if (up >= Sweeps::orders) return false;
    Workspace& workspace = InWorkspace::current();
    const VectorSteps& steps = *workspace.steps;
    for (std::size_t order = 0; order <= up; ++order) {
      Plane& plane = workspace.sweeps.adjoint[order];
      Data weights(partial_y.size() / (up + 1));
      for (std::size_t i = 0; i < weights.size(); ++i)
        weights[i] = partial_y[i * (up + 1) + up - order];
      // The gradient itself is the same for every column of a Hessian.
      if (order > 0 || weights != workspace.gradient_weights) {
        seed(steps, weights, plane);
        if (order == 0) workspace.gradient_weights = weights, workspace.sweeps.reverse<0>(steps);
        if (order == 1) workspace.sweeps.reverse<1>(steps);
        if (order == 2) workspace.sweeps.reverse<2>(steps);
      }
      std::size_t next = up - order;
      for (const Argument& argument : steps.arguments) {
        const double* source = plane.at(argument.slot)->data();
        const bool held = plane.has(argument.slot);
        for (const int i : argument.elements)
          partial_x[next] = held ? source[i] : 0, next += up + 1;
      }
    }
    return true;
  }

  static void seed(const VectorSteps& steps, const Data& weights, Plane& plane) {
    plane.reset(steps);
    std::size_t next = 0;
    for (const Slot& result : steps.results) {
      for (int i = 0; i < result.size; ++i, ++next) {
        if (weights[next] != 0) element(plane.to_add_to(result), i) += weights[next];
      }
    }
  }
};

}  // namespace gmacs::ad
