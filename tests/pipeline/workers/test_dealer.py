from hypothesis import given
from hypothesis import strategies as st

from pipeline.workers.dealer import Dealer, Hand
from pipeline.workers.messages import Reply, Shipper


def tasks(count):
    return [(number, "code", "instance", "{}", "{}", 1) for number in range(count)]


def dealer_with(workers, pending, depth=1):
    dealer = Dealer()
    dealer.hands += [Hand(depth=depth) for _ in range(workers)]
    dealer.pending += tasks(pending)
    return dealer


def reply(finished=(), seconds=0.0, given_back=()):
    return Reply([(task, b"") for task in finished], seconds, list(given_back), None, None)


def test_few_tasks_are_spread_however_deep_the_queues_may_be():
    deals = list(dealer_with(workers=8, pending=8, depth=100).deal(0))
    assert [len(deal.tasks) for deal in deals] == [1] * 8


def test_queues_follow_the_measured_time():
    depths = {}
    for seconds in 0.001, 0.1, 60:
        dealer = dealer_with(workers=1, pending=20_000)
        for _ in range(10):
            (deal,) = dealer.deal(0)
            dealer.settle(deal.hand, reply(list(deal.hand.tasks), seconds * len(deal.hand.tasks)))
        depths[seconds] = deal.hand.depth
    assert 700 < depths[0.001] < 900 and 7 <= depths[0.1] <= 9 and depths[60] == 1


def test_an_idle_worker_gets_what_waits_behind_a_long_run():
    dealer = dealer_with(workers=1, pending=10, depth=10)
    (first,) = dealer.deal(0)
    dealer.hands.append(idle := Hand(depth=10))
    (recall,) = dealer.deal(0)
    assert (recall.hand, recall.keep) == (first.hand, 5)
    dealer.settle(first.hand, reply(given_back=range(5, 10)))
    list(dealer.deal(0))
    assert list(idle.tasks) == [5, 6, 7, 8, 9]


def test_a_suspect_travels_alone():
    dealer = dealer_with(workers=2, pending=20, depth=10)
    dealer.suspects.add(0)
    list(dealer.deal(0))
    assert sorted(list(hand.tasks) for hand in dealer.hands) == [[0], list(range(1, 11))]


@given(st.randoms(use_true_random=False), st.integers(1, 6), st.integers(0, 200))
def test_each_task_ends_once_whatever_happens_to_workers(random, workers, count):
    dealer, ended, calls = dealer_with(workers, count), [], []
    ended += dealer.withdraw(range(0, count, 17))
    for step in range(5000):
        calls += dealer.deal(step)
        assert all(hand.calls in (1, 2) for hand in dealer.hands if hand.tasks)
        if not calls:
            break
        hand, _, _, keep = calls.pop(random.randrange(len(calls)))
        held = list(hand.tasks)
        if step < 50 and random.random() < 0.1:
            dealer.suspects.update(held[:1])
            dealer.remove(hand)
            dealer.hands.append(Hand())
            calls = [call for call in calls if call.hand is not hand]
            continue
        done = held[: random.randint(1, 30)]
        back = [] if keep is None else held[len(done) + keep :]
        dealer.settle(hand, reply(done, random.choice([0.001, 0.3, 9]), back))
        ended += done
    assert sorted(ended) == list(range(count))


def test_inputs_are_sent_once_and_again_after_they_were_forgotten():
    inputs = {"code": b"c", "one": b"1" * 10, "two": b"2"}
    one, two = ((0, "code", digest, "{}", "{}", 1) for digest in ("one", "two"))
    shipper = Shipper(most_bytes=5)
    assert shipper.parcel([one], inputs) == (False, {"code": b"c", "one": inputs["one"]})
    assert shipper.parcel([one], inputs) == (False, {})
    assert shipper.parcel([two], inputs) == (True, {"code": b"c", "two": b"2"})
