// One thread's copy of a tape, and the sweeps along it.
#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cstddef>
#include <limits>
#include <utility>
#include <vector>

#include "gmacs/ad/cppad.hpp"
#include "gmacs/ad/workspace.hpp"

namespace gmacs::ad {

using Column = Eigen::VectorXd;
using Columns = Eigen::MatrixXd;

inline Columns rows_of(const Columns& all, const Indices& wanted) {
  Columns found(wanted.size(), all.cols());
  for (Eigen::Index j = 0; j < found.cols(); ++j) {
    for (Eigen::Index i = 0; i < found.rows(); ++i) found(i, j) = all(wanted[i], j);
  }
  return found;
}

inline void put(const Columns& rows, const Indices& places, Columns& all) {
  for (Eigen::Index j = 0; j < rows.cols(); ++j) {
    for (Eigen::Index i = 0; i < rows.rows(); ++i) all(places[i], j) = rows(i, j);
  }
}

// What a direction in some inputs and in the states gives when every state is cut. Both have a row
// for each of those inputs, and then for each element of the states.
struct CutProduct {
  Column slopes;    // the Lagrangian's Hessian times the direction
  Column arrivals;  // each state's Jacobian times the direction; zero for an input
};

struct Player {
  CppAD::ADFun<double> tape;
  Workspace workspace;
  Column at;
  Column values;

  // The outputs' Taylor coefficients of one order, given the inputs'. Lower orders must come first.
  Column forward(std::size_t order, const Column& x) {
    require(static_cast<std::size_t>(x.size()) == tape.Domain(), "wrong number of parameters");
    const InWorkspace in(workspace);
    const Data y = tape.Forward(order, Data(x.begin(), x.end()));
    return Eigen::Map<const Column>(y.data(), static_cast<Eigen::Index>(y.size()));
  }

  // The outputs at x, which is where later sweeps take their derivatives.
  const Column& move_to(const Column& x) {
    if (at.size() != x.size() || at.size() == 0 || at != x) values = forward(0, x), at = x;
    return values;
  }

  // For each output, half its second derivative along the direction.
  Column bend(const Column& direction) {
    forward(1, direction);
    return forward(2, Column::Zero(direction.size()));
  }

  // The gradient of one output's Taylor coefficient of this order, along the last direction swept:
  // of its value (0), its slope (1), or half its second derivative (2).
  Column reverse(std::size_t order, Eigen::Index output) {
    const InWorkspace in(workspace);
    Data weights(tape.Range(), 0.0);
    weights.at(output) = 1;
    const Data partials = tape.Reverse(order + 1, weights);
    Column gradient(at.size());
    for (Eigen::Index i = 0; i < gradient.size(); ++i)
      gradient[i] = partials[i * (order + 1) + order];
    return gradient;
  }

  Column hessian_times(const Column& direction) {
    forward(1, direction);
    return reverse(1, 0);
  }
};

// While this exists, the player sweeps only the vector steps that depend on `inputs`. Directions
// must be zero in all other inputs, and a Hessian's product is right only in the rows of `inputs`.
class Focused {
 public:
  Focused(Player& player, const Indices& inputs) : player_(player), pass_(player.workspace.pass) {
    // Finds which arguments of the vector steps depend on the inputs, by sweeping a direction that
    // is NaN in each. A direction of ones would miss an argument whose derivative happens to be
    // zero here, such as a deviation times a mean of zero, though its higher derivatives are not.
    // NaN times zero is still NaN, so it marks that argument too.
    Column probe = Column::Zero(player.at.size());
    probe(inputs).setConstant(std::numeric_limits<double>::quiet_NaN());
    pass_ = Pass::probing;
    player.forward(1, probe);
    pass_ = Pass::focused;
  }
  Focused(const Focused&) = delete;
  Focused& operator=(const Focused&) = delete;
  ~Focused() { pass_ = Pass::whole, player_.workspace.cuts = {}; }

  // Interrupts the first-order sweeps at these states.
  void cut(const std::vector<State>& states) {
    if (states.empty()) return;
    Workspace& workspace = player_.workspace;
    workspace.cuts.places.assign(workspace.steps->slots, none);
    int next = 0;
    for (const State& state : states) {
      workspace.cuts.places[state.slot.id] = std::exchange(next, next + state.slot.size);
      workspace.focus.dependent[state.slot.id] = 1;
    }
    workspace.focus.mark_dependent_steps(*workspace.steps);
  }

  CutProduct cut_product(const Indices& inputs, const Column& direction) {
    Cuts& cuts = player_.workspace.cuts;
    const auto count = static_cast<Eigen::Index>(inputs.size());
    cuts.changes.assign(direction.begin() + count, direction.end());
    cuts.adjoints.assign(cuts.changes.size(), 0.0);
    Column moved = Column::Zero(player_.at.size());
    for (Eigen::Index i = 0; i < count; ++i) moved[inputs[i]] = direction[i];
    const Column slopes = player_.hessian_times(moved);
    CutProduct found{Column(direction.size()), Column::Zero(direction.size())};
    for (Eigen::Index i = 0; i < count; ++i) found.slopes[i] = slopes[inputs[i]];
    std::copy(cuts.adjoints.begin(), cuts.adjoints.end(), found.slopes.begin() + count);
    std::copy(cuts.changes.begin(), cuts.changes.end(), found.arrivals.begin() + count);
    return found;
  }

  // The gradient of the sum, over directions d, of d' H d / 2, for the Hessian H of the first
  // output. It is right for every input, in the focus or not. Each direction adds its second-order
  // terms to the planes; one last sweep, along a zero direction, carries their sum through all the
  // steps. Where states are cut, their first-order adjoints are those given.
  Column curvature_gradient(const Columns& directions, const Columns& adjoints) {
    Workspace& workspace = player_.workspace;
    workspace.sweeps.taylor[2].reset(*workspace.steps);
    workspace.sweeps.adjoint[2].reset(*workspace.steps);
    const auto along = [&](const Column& direction) {
      player_.bend(direction);
      return player_.reverse(2, 0);
    };
    Column sum = Column::Zero(directions.rows());
    for (Eigen::Index k = 0; k < directions.cols(); ++k) {
      workspace.cuts.adjoints.assign(adjoints.col(k).begin(), adjoints.col(k).end());
      sum += along(directions.col(k));
    }
    pass_ = Pass::releasing;
    sum += along(Column::Zero(directions.rows()));
    pass_ = Pass::focused;
    return sum;
  }

 private:
  Player& player_;
  Pass& pass_;
};

}  // namespace gmacs::ad
