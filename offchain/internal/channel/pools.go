package channel

import "sync"

// frameSize is the most data in one HTTP/2 frame of gRPC's.
const frameSize = 16 << 10

var (
	// frames is for gRPC, whose own pool clears each buffer although a frame then overwrites it.
	// A peer that sends short frames must not make a full buffer wait for each.
	frames = &bufferPool{least: frameSize / 4, size: frameSize}
	// smallBatches hold the records of an upload's message, and batches those of a fetch's, with room for the other fields.
	smallBatches = &bufferPool{size: uploadBatch + 4<<10}
	batches      = &bufferPool{size: MinMessageLimit}
)

// poolFor returns the pool for a message of so many bytes.
func poolFor(length int) *bufferPool {
	if length <= smallBatches.size {
		return smallBatches
	}
	return batches
}

// bufferPool holds buffers of one size, and does not clear them. It implements mem.BufferPool.
type bufferPool struct {
	// least is the shortest length for which a pooled buffer is used.
	least, size int
	pool        sync.Pool
}

// Get allocates a buffer that does not suit the pool, and Put then drops it.
func (p *bufferPool) Get(length int) *[]byte {
	if length < p.least || length > p.size {
		return new(make([]byte, length))
	}
	buffer, ok := p.pool.Get().(*[]byte)
	if !ok {
		buffer = new(make([]byte, p.size))
	}
	*buffer = (*buffer)[:length]
	return buffer
}

func (p *bufferPool) Put(buffer *[]byte) {
	if cap(*buffer) == p.size {
		p.pool.Put(buffer)
	}
}
