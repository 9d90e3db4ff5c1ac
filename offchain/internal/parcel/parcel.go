// Package parcel is an upload as a folder of files, for carrying to a server by hand.
//
// In format 1, offer.json is the offer in protobuf JSON, proving-key.v1 is the
// proving key, and chunks.v1 is each chunk followed by its tag, in stored order.
// The parcel of a set's member has its offer in member.v1.json, and no key.
package parcel

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/cosmos/gogoproto/proto"

	"github.com/cumulusnet/cumulus/internal/textfile"
	"github.com/cumulusnet/cumulus/offchain/internal/channel"
	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

const (
	offerName  = "offer.json"
	keyName    = "proving-key.v1"
	chunksName = "chunks.v1"
)

// Write makes a parcel in a new folder, which it removes again if it fails. fill
// emits the chunks in stored order, and returns the offer with their digest.
func Write(dir string, provingKey []byte, fill func(emit func([]por.Chunk) error) (types.Offer, error)) error {
	return create(dir, func() error {
		offer, err := writeChunks(dir, fill)
		if err != nil {
			return err
		}
		if err := os.WriteFile(filepath.Join(dir, keyName), provingKey, 0o600); err != nil {
			return err
		}
		return writeOffer(filepath.Join(dir, offerName), &offer)
	})
}

// create makes a folder, and removes it again if filling it fails.
func create(dir string, fill func() error) error {
	if err := os.Mkdir(dir, 0o700); err != nil {
		return err
	}
	if err := fill(); err != nil {
		return errors.Join(err, os.RemoveAll(dir))
	}
	return nil
}

func writeChunks[Offer any](dir string, fill func(emit func([]por.Chunk) error) (Offer, error)) (offer Offer, _ error) {
	file, err := os.Create(filepath.Join(dir, chunksName))
	if err != nil {
		return offer, err
	}
	out := bufio.NewWriter(file)
	offer, err = fill(func(chunks []por.Chunk) error {
		for _, chunk := range chunks {
			for _, part := range [][]byte{chunk.Data, chunk.Tag} {
				if _, err := out.Write(part); err != nil {
					return err
				}
			}
		}
		return nil
	})
	if err == nil {
		err = out.Flush()
	}
	return offer, errors.Join(err, file.Close())
}

// writeOffer comes last, so that a parcel which has an offer is whole.
func writeOffer(path string, offer proto.Message) error {
	text, err := textfile.MarshalProto(offer)
	if err != nil {
		return err
	}
	return os.WriteFile(path, append(text, '\n'), 0o600)
}

// Parcel is a folder whose files have the sizes that its offer implies.
type Parcel struct {
	Offer      types.Offer
	ProvingKey []byte
	records
}

// Open reads a parcel's offer and key. The caller calls Close.
func Open(dir string) (*Parcel, error) {
	var p Parcel
	if err := textfile.ReadProto(filepath.Join(dir, offerName), "an offer", &p.Offer); err != nil {
		return nil, err
	}
	if err := p.Offer.Validate(); err != nil {
		return nil, err
	}
	suite, err := p.Offer.Terms.Suite.Scheme()
	if err != nil {
		return nil, err
	}
	keyPath := filepath.Join(dir, keyName)
	if err := checkSize(keyPath, uint64(suite.ProvingKeySize(int(p.Offer.File.Sectors)))); err != nil {
		return nil, err
	}
	if p.ProvingKey, err = os.ReadFile(keyPath); err != nil {
		return nil, err
	}
	if p.records, err = openRecords(dir, p.Offer.File, p.Offer.Terms.Suite); err != nil {
		return nil, err
	}
	return &p, nil
}

func checkSize(path string, want uint64) error {
	info, err := os.Stat(path)
	if err == nil && uint64(info.Size()) != want {
		return fmt.Errorf("%q is %d bytes, and the offer needs %d; was it copied whole?", path, info.Size(), want)
	}
	return err
}

// records is a parcel's file of chunks. A record is a chunk with its tag.
type records struct {
	file        *os.File
	count, size uint64
}

func openRecords(dir string, of types.File, suite types.Suite) (records, error) {
	path, stored := filepath.Join(dir, chunksName), of.StoredBytes(suite)
	if err := checkSize(path, stored); err != nil {
		return records{}, err
	}
	file, err := os.Open(path)
	return records{file: file, count: of.Chunks, size: stored / of.Chunks}, err
}

// Chunks returns the records from an index on.
func (r records) Chunks(next uint64) channel.Source {
	total, record := r.count, r.size
	buffer := make([]byte, channel.BatchSize/record*record)
	return func() (uint64, []byte, error) {
		if next >= total {
			return 0, nil, io.EOF
		}
		first, records := next, buffer[:min(uint64(len(buffer)), (total-next)*record)]
		next += uint64(len(records)) / record
		if n, err := r.file.ReadAt(records, int64(first*record)); n < len(records) {
			return 0, nil, fmt.Errorf("read %s: %s", chunksName, err.Error()) // Not wrapped: io.EOF would pass for the end.
		}
		return first, records, nil
	}
}

// Close releases the chunks.
func (r records) Close() error { return r.file.Close() }
