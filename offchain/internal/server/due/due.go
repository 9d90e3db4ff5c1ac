// Package due finds what has fallen due without looking at what has not.
package due

import "container/heap"

// Queue gives each key a moment, such as a height or a time. The zero value is
// empty. It is not safe for concurrent use.
type Queue[K comparable] struct{ heap entries[K] }

// Set adds a key or moves it.
func (q *Queue[K]) Set(key K, at int64) {
	if i, ok := q.heap.index[key]; ok {
		q.heap.list[i].at = at
		heap.Fix(&q.heap, i)
		return
	}
	if q.heap.index == nil {
		q.heap.index = map[K]int{}
	}
	heap.Push(&q.heap, entry[K]{key, at})
}

// Remove drops a key, if it is there.
func (q *Queue[K]) Remove(key K) {
	if i, ok := q.heap.index[key]; ok {
		heap.Remove(&q.heap, i)
	}
}

// Due returns up to limit keys whose moment is at most now, the earliest of them
// first. They stay due until they are moved or removed.
func (q *Queue[K]) Due(now int64, limit int) (keys []K) {
	for next := []int{0}; len(next) > 0 && len(keys) < limit; next = next[1:] {
		if i := next[0]; i < len(q.heap.list) && q.heap.list[i].at <= now {
			keys, next = append(keys, q.heap.list[i].key), append(next, 2*i+1, 2*i+2)
		}
	}
	return keys
}

type entry[K comparable] struct {
	key K
	at  int64
}

// entries implements heap.Interface.
type entries[K comparable] struct {
	list  []entry[K]
	index map[K]int
}

func (e *entries[K]) Len() int           { return len(e.list) }
func (e *entries[K]) Less(i, j int) bool { return e.list[i].at < e.list[j].at }

func (e *entries[K]) Swap(i, j int) {
	e.list[i], e.list[j] = e.list[j], e.list[i]
	e.index[e.list[i].key], e.index[e.list[j].key] = i, j
}

func (e *entries[K]) Push(pushed any) {
	added, _ := pushed.(entry[K])
	e.index[added.key], e.list = len(e.list), append(e.list, added)
}

func (e *entries[K]) Pop() any {
	last := e.list[len(e.list)-1]
	delete(e.index, last.key)
	e.list = e.list[:len(e.list)-1]
	return last
}
