import threading
from concurrent.futures import ThreadPoolExecutor

from livecal.estimation.lazy import cached_property


def test_two_objects_work_out_a_property_at_the_same_time_and_once_each():
    both = threading.Barrier(2, timeout=30)

    class Search:
        @cached_property
        def place(self):
            return both.wait()

    searches = Search(), Search()
    with ThreadPoolExecutor(2) as threads:
        places = list(threads.map(lambda search: search.place, searches))
    assert sorted(places) == [0, 1] and [search.place for search in searches] == places
