"""Each operator against an example worked by hand from the thesis' description."""

import numpy as np

from tests.tuner_solvers.test_perishables import tight_instance
from tuner.base.plugin.family import Limits
from tuner_solvers.perishables import n2, operators, search, swarm


def state_of(customers, seed=0):
    problem = tight_instance(1, customers, vehicles=1)[1]
    return search.start(problem, {"decoder": "fill"}, Limits(10**6), seed)


def individual(*order):
    return np.array([*order, *[0] * len(order)], np.uint32)


def order_of(array):
    return array[: len(array) // 2].tolist()


def test_sb2ox_keeps_shared_blocks_and_the_cut_and_takes_the_rest_in_the_mates_order():
    parent, mate = individual(1, 2, 3, 4, 5, 6, 7, 8, 9), individual(9, 2, 3, 8, 7, 6, 4, 1, 5)
    child = np.zeros_like(parent)
    operators.sb2ox(state_of(9), parent, mate, (7, 6), child)
    assert order_of(child) == [9, 2, 3, 6, 4, 1, 7, 8, 5]  # the lone shared 6 is no block


def test_using_the_best_melody_repairs_by_a_swap():
    state, melody = state_of(4), individual(1, 2, 3, 4)
    state.best[:] = individual(3, 4, 2, 1)
    operators.use_best(state, melody, 0)
    assert order_of(melody) == [3, 2, 1, 4]


def test_rotation_moves_the_first_fourth_fifth_and_eighth_notes_either_way():
    state, seen = state_of(8), set()
    for _ in range(30):
        melody = individual(*range(1, 9))
        operators.rotate(melody, operators.draw_rotation(state))
        seen.add(tuple(order_of(melody)))
    assert seen == {(8, 2, 3, 1, 4, 6, 7, 5), (4, 2, 3, 5, 8, 6, 7, 1)}


def test_the_scale_search_stays_in_its_half_of_the_degree():
    state, notes = state_of(30), {14: set(), 22: set()}
    for note in list(notes) * 400:
        melody = individual(*range(1, 31))
        operators.scale_search(state, melody, note - 1, 12)
        notes[note].add(int(melody[note - 1]))
    assert notes[14] <= set(range(12, 20)) and notes[22] <= set(range(18, 25))
    assert min(map(len, notes.values())) > 2
    assert state.meter.state.evaluations == 1600


def test_combining_takes_each_note_from_a_parent_or_its_next_unused():
    state, seen = state_of(3), set()
    for _ in range(100):
        melody = individual(0, 0, 0)
        operators.combine_two(state, np.array([individual(1, 2, 3), individual(3, 1, 2)]), melody)
        seen.add(tuple(order_of(melody)))
    assert seen == {(1, 2, 3), (3, 1, 2), (3, 2, 1)}


def test_a_full_pull_leads_a_particle_to_its_goal_and_a_double_one_repeats_it():
    position, goal = individual(4, 1, 5, 3, 2), individual(1, 2, 3, 4, 5)
    swaps = np.zeros((20, 2), np.uint32)
    length = swarm.pull(state_of(5), position, goal, 2.0, swaps) // 2
    assert swaps[:length].tolist() == swaps[length : 2 * length].tolist()
    for one, other in swaps[:length]:
        position[[one, other]] = position[[other, one]]
    assert order_of(position) == order_of(goal)


def test_a_swap_is_tabu_for_its_tenure():
    state = state_of(2)
    particles, settings = n2.new_swarm(state, 1, 3), n2.Settings(1, 1.0, 1, 0.0, 0.0, 0.0, 0.0)
    particles.positions[0] = individual(1, 2)
    state.best_cost[0] = 0  # so that no move is good enough to override the tabu
    firsts = []
    for iteration in range(1, 7):
        n2.tabu_step(state, particles, 0, iteration, settings)
        firsts.append(int(particles.positions[0, 0]))
    assert firsts == [2, 2, 2, 2, 1, 1]
    assert particles.memory[0, :, 0].tolist() == [0, 1, 1]


def test_the_frequency_memory_steers_away_from_visited_places():
    state = state_of(3)
    for wanted in (2, 3):
        particles = n2.new_swarm(state, 1, 3)
        particles.positions[0] = individual(1, 2, 3)
        particles.memory[0, :, 0] = 10**6
        particles.memory[0, wanted, 0] = 0
        n2.tabu_step(state, particles, 0, 1, n2.Settings(1, 30.0, 1, 10.0, 0.0, 0.0, 0.0))
        assert particles.positions[0, 0] == wanted
