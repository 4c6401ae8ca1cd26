// One thread's copy of a tape, and the sweeps along it.
#pragma once

#include <Eigen/Core>
#include <cstddef>
#include <limits>

#include "gmacs/ad/cppad.hpp"
#include "gmacs/ad/workspace.hpp"

namespace gmacs::ad {

using Column = Eigen::VectorXd;
using Columns = Eigen::MatrixXd;

struct Player {
  CppAD::ADFun<double> tape;
  Workspace workspace;
  Column at;
  Column values;

  Column forward(std::size_t order, const Column& x) {
    require(static_cast<std::size_t>(x.size()) == tape.Domain(), "wrong number of parameters");
    const InWorkspace in(workspace);
    const Data y = tape.Forward(order, Data(x.begin(), x.end()));
    return Eigen::Map<const Column>(y.data(), static_cast<Eigen::Index>(y.size()));
  }

  const Column& move_to(const Column& x) {
    if (at.size() != x.size() || at.size() == 0 || at != x) values = forward(0, x), at = x;
    return values;
  }

  Column bend(const Column& direction) {
    forward(1, direction);
    return forward(2, Column::Zero(direction.size()));
  }

  // The gradient of one output's Taylor coefficient.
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

// While it lives, directions may move only these inputs, and only their rows of a Hessian are
// right.
class Focused {
 public:
  Focused(Player& player, const Indices& inputs) : player_(player), pass_(player.workspace.pass) {
    // Not a number, which no factor of zero can hide.
    Column probe = Column::Zero(player.at.size());
    probe(inputs).setConstant(std::numeric_limits<double>::quiet_NaN());
    pass_ = Pass::probing;
    player.forward(1, probe);
    pass_ = Pass::focused;
  }
  Focused(const Focused&) = delete;
  Focused& operator=(const Focused&) = delete;
  ~Focused() { pass_ = Pass::whole; }

  // Of half the second derivatives along the directions, summed. Every row of it is right.
  Column curvature_gradient(const Columns& directions) {
    Workspace& workspace = player_.workspace;
    workspace.sweeps.taylor[2].reset(*workspace.steps);
    workspace.sweeps.adjoint[2].reset(*workspace.steps);
    const auto along = [&](const Column& direction) {
      player_.bend(direction);
      return player_.reverse(2, 0);
    };
    Column sum = Column::Zero(directions.rows());
    for (const auto& direction : directions.colwise()) sum += along(direction);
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
