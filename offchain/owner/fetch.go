package owner

import (
	"context"
	"errors"
	"fmt"

	"github.com/cumulusnet/cumulus/offchain/internal/channel"
	"github.com/cumulusnet/cumulus/offchain/internal/layout"
	"github.com/cumulusnet/cumulus/offchain/internal/link"
	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// Fetched describes a file that was read back whole and checked against its hash.
type Fetched struct {
	Name   string
	Size   int64
	SHA256 [32]byte
	// Chunks is how many the server should hold, and Damaged how many of them
	// were missing or wrong.
	Chunks, Damaged uint64
}

// stored is a deal's file, with its keys and a link to its server.
type stored struct {
	*link.Link
	client   *Client
	file     *layout.File
	manifest layout.Manifest
}

// openStored needs only the secret and the chain. The caller closes the result.
func (c *Client) openStored(ctx context.Context, id uint64) (*stored, error) {
	state, err := c.ownDeal(ctx, id)
	if err != nil {
		return nil, err
	}
	s := &stored{client: c}
	if s.file, s.manifest, err = c.unlock(state.Deal); err != nil {
		return nil, err
	}
	s.Link, err = c.dialDeal(ctx, state.Deal)
	return s, err
}

func (c *Client) unlock(deal types.Deal) (*layout.File, layout.Manifest, error) {
	secrets, err := loadSecrets(c.config.Home)
	if err != nil {
		return nil, layout.Manifest{}, err
	}
	secret, manifest, err := openManifest(secrets, deal)
	if err != nil {
		return nil, manifest, err
	}
	suite, err := deal.Terms.Suite.Scheme()
	if err != nil {
		return nil, manifest, err
	}
	file, err := secret.File(fileID(deal.File), suite, manifest.Size)
	if err == nil && (file.Chunks() != deal.File.Chunks || file.Sectors != int(deal.File.Sectors)) {
		err = fmt.Errorf("the manifest of deal %d does not describe its chunks", deal.ID)
	}
	return file, manifest, err
}

// assemble fetches every chunk that the decoder lacks, and rebuilds the file.
func (s *stored) assemble(ctx context.Context, decoder *layout.Decoder) (*layout.Decoded, error) {
	if decoder.Resumed() {
		s.client.noticef("Resuming: %d of %d chunks were fetched before.", decoder.Next(), s.file.Chunks())
	}
	progress := s.client.chunkStage("Fetching", s.file)
	missing := link.Range{
		File: s.file.ID, Shape: channel.Shape{ChunkSize: s.file.ChunkSize, TagSize: s.file.TagSize}, From: decoder.Next(), To: s.file.Chunks(),
	}
	if err := s.FetchChunks(ctx, missing, func(chunks []por.Chunk) error {
		err := decoder.Add(chunks)
		progress(decoder.Next())
		return err
	}); err != nil {
		return nil, err
	}
	decoded, err := decoder.Finish(ctx, s.manifest.SHA256, s.client.stage("Verifying", s.file.Size))
	if !decoder.Resumed() || !errors.Is(err, layout.ErrMismatch) && !errors.Is(err, ErrBeyondRepair) {
		return decoded, err
	}
	// A power cut may have spoiled what the earlier run kept, or the server may since have been mended.
	s.client.noticef("What was fetched before does not add up to the file, so it is fetched again.")
	if err := decoder.Reset(); err != nil {
		return nil, err
	}
	return s.assemble(ctx, decoder)
}

func (s *stored) report(decoded *layout.Decoded) Fetched {
	return Fetched{Name: s.manifest.Name, Size: s.manifest.Size, SHA256: s.manifest.SHA256, Chunks: s.file.Chunks(), Damaged: decoded.Damaged}
}
