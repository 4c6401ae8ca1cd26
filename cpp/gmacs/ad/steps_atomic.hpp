// The CppAD atomic function that runs a tape's vector steps.
#pragma once

#include <algorithm>
#include <cstddef>
#include <utility>

#include "gmacs/ad/cppad.hpp"
#include "gmacs/ad/workspace.hpp"

namespace gmacs::ad {

class StepsAtomic : public Atomic {
 public:
  static StepsAtomic& instance() {
    static auto* atomic = new StepsAtomic;  // never freed: tapes may outlive static destructors
    return *atomic;
  }

 private:
  StepsAtomic() : Atomic("vector_steps") {}

  bool for_type(std::size_t /*call*/, const Types& /*x*/, Types& y) override {
    std::fill(y.begin(), y.end(), CppAD::variable_enum);
    return true;
  }

  // Walks through one order's coefficients in CppAD's array, which keeps each element's orders side
  // by side.
  template <class Number>
  struct Strided {
    Number* next;
    std::size_t stride;

    Number& take() { return *std::exchange(next, next + stride); }
    void skip(std::size_t count) { next += count * stride; }
  };

  bool forward(std::size_t /*call*/, const Flags& /*wanted*/, std::size_t low, std::size_t up,
               const Doubles& x, Doubles& y) override {
    if (up >= Sweeps::orders) return false;
    Workspace& workspace = InWorkspace::current();
    const VectorSteps& steps = *workspace.steps;
    for (std::size_t order = low; order <= up; ++order) {
      Plane& plane = workspace.sweeps.taylor[order];
      // Values are overwritten in place, which keeps the constants. The second order is not cleared
      // while it is being gathered over directions.
      if (order == 1 || (order == 2 && workspace.pass == Pass::whole)) plane.reset(steps);
      take_arguments(workspace, order, {x.data() + order, up + 1});
      const bool known = sweep_forward(workspace, order);
      Strided<double> out{y.data() + order, up + 1};
      for (const Slot& result : steps.results) {
        const bool held = order == 0 || (known && plane.has(result));
        for (int i = 0; i < result.size; ++i) out.take() = held ? element(plane.at(result), i) : 0;
      }
    }
    return true;
  }

  // Copies the arguments' coefficients of one order into its plane, adding to any that were
  // gathered. An argument whose coefficients are all zero is left unmarked, so that steps skip it.
  static void take_arguments(Workspace& workspace, std::size_t order, Strided<const double> x) {
    Plane& plane = workspace.sweeps.taylor[order];
    const bool focused = order > 0 && workspace.pass == Pass::focused;
    for (const Argument& argument : workspace.steps->arguments) {
      if (focused && workspace.focus.dependent[argument.slot.id] == 0) {
        x.skip(argument.elements.size());
        continue;
      }
      double* target = plane.at(argument.slot)->data();
      const bool adding = order > 0 && plane.has(argument.slot);
      bool held = order == 0 || adding;
      for (const int i : argument.elements) {
        const double given = x.take();
        target[i] = adding ? target[i] + given : given;
        held |= given != 0;
      }
      plane.held[argument.slot.id] = static_cast<int>(held);
    }
  }

  // Runs the steps for one order. Returns false if this pass leaves the results uncomputed; CppAD
  // is then given zeros for them.
  static bool sweep_forward(Workspace& workspace, std::size_t order) {
    const VectorSteps& steps = *workspace.steps;
    Sweeps& sweeps = workspace.sweeps;
    if (order == 0) {
      workspace.gradient_weights.clear();
      sweeps.forward<0>(steps);
    } else if (workspace.pass == Pass::probing) {
      workspace.focus.dependent = sweeps.taylor[1].held;
      workspace.focus.mark_dependent_steps(steps);
      return false;
    } else if (workspace.pass != Pass::focused) {
      order == 1 ? sweeps.forward<1>(steps) : sweeps.forward<2>(steps);
    } else if (order == 1) {
      sweeps.forward_within(steps, workspace.focus, workspace.cuts);
    } else {
      sweeps.gather_forward(steps, workspace.focus);
      return false;
    }
    return true;
  }

  // CppAD asks for a partial derivative for each Taylor coefficient k of each argument. That equals
  // coefficient up - k of the argument's adjoint along the same direction, so adjoint plane `order`
  // is read from and written to position up - order.
  bool reverse(std::size_t /*call*/, const Flags& /*wanted*/, std::size_t up, const Doubles& /*x*/,
               const Doubles& /*y*/, Doubles& partial_x, const Doubles& partial_y) override {
    if (up >= Sweeps::orders) return false;
    Workspace& workspace = InWorkspace::current();
    std::fill(partial_x.begin(), partial_x.end(), 0.0);
    for (std::size_t order = 0; order <= up; ++order) {
      Data weights(partial_y.size() / (up + 1));
      Strided<const double> given{partial_y.data() + up - order, up + 1};
      for (double& weight : weights) weight = given.take();
      if (!sweep_reverse(workspace, order, weights)) continue;
      Plane& plane = workspace.sweeps.adjoint[order];
      const bool focused = workspace.pass == Pass::focused;
      Strided<double> out{partial_x.data() + up - order, up + 1};
      for (const Argument& argument : workspace.steps->arguments) {
        const Slot& slot = argument.slot;
        if (!plane.has(slot) || (focused && workspace.focus.dependent[slot.id] == 0)) {
          out.skip(argument.elements.size());
          continue;
        }
        const double* source = plane.at(slot)->data();
        for (const int i : argument.elements) out.take() = source[i];
      }
    }
    return true;
  }

  // Runs the steps backwards for one order. Returns false if this pass leaves the arguments'
  // adjoints uncomputed; CppAD is then given zeros for them.
  static bool sweep_reverse(Workspace& workspace, std::size_t order, const Data& weights) {
    // Adjoints of order zero do not depend on the direction, so a Hessian's columns share them.
    if (order == 0 && weights == workspace.gradient_weights) return true;
    const VectorSteps& steps = *workspace.steps;
    Sweeps& sweeps = workspace.sweeps;
    if (order < 2 || workspace.pass == Pass::whole) sweeps.adjoint[order].reset(steps);
    seed(steps, weights, sweeps.adjoint[order]);
    if (order == 0) {
      workspace.gradient_weights = weights;
      sweeps.reverse<0>(steps);
    } else if (workspace.pass != Pass::focused) {
      order == 1 ? sweeps.reverse<1>(steps) : sweeps.reverse<2>(steps);
    } else if (order == 1) {
      sweeps.reverse_within(steps, workspace.focus, workspace.cuts);
    } else {
      sweeps.gather_reverse(steps, workspace.focus);
      return false;
    }
    return true;
  }

  // Starts a reverse sweep: adds CppAD's weights to the results' adjoints.
  static void seed(const VectorSteps& steps, const Data& weights, Plane& plane) {
    std::size_t next = 0;
    for (const Slot& result : steps.results) {
      for (int i = 0; i < result.size; ++i, ++next) {
        if (weights[next] != 0) element(plane.to_add_to(result), i) += weights[next];
      }
    }
  }
};

}  // namespace gmacs::ad
