// Package bythebook is a second reader of a vault's volumes, for tests. It follows docs/vault-format.md and
// imports nothing of this project, so it shows that the page is right and complete. It is small, and keeps all in memory.
package bythebook

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/hkdf"
	"crypto/sha256"
	"encoding/binary"
	"fmt"

	"github.com/klauspost/compress/zstd"
)

// index is what the reader needs of either version. Bytes are kept as strings, and stamps compare as those do.
type index struct {
	version                 int
	chain, stamp            string
	seconds                 int64
	live, replaces, earlier []string
	purges                  []record
	purgedBefore            int64
	blobs                   map[blobID][]byte
	records                 []record
}

type blobID struct {
	hash string
	salt uint64
}

type piece struct {
	blobID
	length, level uint64
}

type record struct {
	Entry
	path, stamp string
	pieces      []piece
}

// must and check end the reading. Read turns that into an error.
func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func check(ok bool, what string) {
	if !ok {
		panic(fmt.Errorf("wrong %s", what))
	}
}

func derive(from, salt []byte, label string) []byte {
	return must(hkdf.Key(sha256.New, from, salt, label, 32))
}

func decrypt(key, sealed []byte) (plain []byte) {
	gcm := must(cipher.NewGCM(must(aes.NewCipher(key))))
	for number := uint64(0); len(sealed) > 0; number++ {
		size, nonce := min(len(sealed), 32768+16), make([]byte, 12)
		if binary.BigEndian.PutUint64(nonce[3:], number); size == len(sealed) {
			nonce[11] = 1
		}
		plain, sealed = must(gcm.Open(plain, nonce, sealed[:size], nil)), sealed[size:]
	}
	return plain
}

func unzstd(frame []byte) []byte {
	decoder := must(zstd.NewReader(nil, zstd.WithDecoderConcurrency(1)))
	defer decoder.Close()
	return must(decoder.DecodeAll(frame, nil))
}

func openVolume(contentKey []byte, id string, sealed []byte) index {
	version := sealed[len(sealed)-1]
	plain := decrypt(derive(contentKey, []byte(id), "cumulus/v1/vault/volume"), sealed[:len(sealed)-1])
	body, footer := plain[:len(plain)-8], plain[len(plain)-8:]
	start := len(body) - int(binary.BigEndian.Uint32(footer[4:]))
	data, encoded := body[:start], body[start:]
	switch string(append([]byte{version}, footer[:4]...)) {
	case "\x01\x00\x00\x00\x00":
		return parseVersion1(data, encoded)
	case "\x02\x02\x00\x00\x00":
		return parseVersion2(data, encoded)
	case "\x02\x02\x01\x00\x00":
		return parseVersion2(data, unzstd(encoded))
	}
	panic(fmt.Errorf("unknown version %d or footer %x", version, footer))
}
