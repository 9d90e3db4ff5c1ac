package tree

import "sync"

// placingWeight is about how many times longer a byte takes to place than to seal.
const placingWeight = 7

// progress folds sealing and placing, which overlap, into one figure that only grows.
type progress struct {
	show  func(done, total int64)
	total int64

	mutex          sync.Mutex
	sealed, placed int64
}

func (p *progress) add(sealed, placed int64) {
	if p.show == nil {
		return
	}
	p.mutex.Lock()
	defer p.mutex.Unlock()
	p.sealed, p.placed = p.sealed+sealed, p.placed+placed
	done := (p.sealed + placingWeight*p.placed) / (1 + placingWeight)
	if p.total > 0 {
		done = min(done, p.total)
	}
	p.show(done, p.total)
}

// placing returns what follows the placing of a volume with so much data, which stands for so much content.
func (p *progress) placing(data, content int64) func(done int64) {
	var mutex sync.Mutex
	var counted int64
	return func(done int64) {
		mutex.Lock()
		defer mutex.Unlock()
		if done = int64(float64(content) * min(float64(done+1)/float64(data+1), 1)); done > counted {
			p.add(0, done-counted)
			counted = done
		}
	}
}
