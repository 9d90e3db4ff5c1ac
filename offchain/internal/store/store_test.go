package store

import (
	"bytes"
	"context"
	"encoding/pem"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"sync/atomic"
	"testing"

	"github.com/johannesboyne/gofakes3"
	"github.com/johannesboyne/gofakes3/backend/s3mem"
	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/por"
)

// realBucket, if set, is the URL of a bucket on which to run the conformance suite too.
var realBucket = os.Getenv("CUMULUS_TEST_S3")

const plainBodies = "&request_checksum_calculation=when_required"

// fakeS3 serves a bucket on loopback. While fault is set, requests go to it instead.
type fakeS3 struct {
	url   string
	fault atomic.Pointer[func(w http.ResponseWriter, r *http.Request, bucket http.Handler)]
}

// startFakeS3 serves HTTPS, since only there does the SDK frame what it uploads.
func startFakeS3(t *testing.T) *fakeS3 {
	t.Helper()
	none := filepath.Join(t.TempDir(), "none")
	for name, value := range map[string]string{
		"AWS_ACCESS_KEY_ID": "test", "AWS_SECRET_ACCESS_KEY": "test", "AWS_EC2_METADATA_DISABLED": "true",
		"AWS_CONFIG_FILE": none, "AWS_SHARED_CREDENTIALS_FILE": none, "AWS_PROFILE": "",
	} {
		t.Setenv(name, value)
	}
	memory := s3mem.New()
	require.NoError(t, memory.CreateBucket("chunks"))
	bucket, fake := gofakes3.New(memory).Server(), &fakeS3{}
	server := httptest.NewTLSServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if fault := fake.fault.Load(); fault != nil {
			(*fault)(w, r, bucket)
		} else {
			bucket.ServeHTTP(w, r)
		}
	}))
	t.Cleanup(server.Close)
	authority := filepath.Join(t.TempDir(), "ca.pem")
	require.NoError(t, os.WriteFile(authority, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: server.Certificate().Raw}), 0o600))
	t.Setenv("AWS_CA_BUNDLE", authority)
	fake.url = "s3://chunks/a/prefix?region=us-east-1&use_path_style=true&endpoint=" + server.URL + plainBodies
	return fake
}

func open(t *testing.T, location string) *Store {
	t.Helper()
	s, err := Open(t.Context(), location)
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, s.Close()) })
	identity, err := s.Create(t.Context(), "server")
	require.NoError(t, err)
	s.Expect(identity.ID)
	return s
}

// put stores a new file of 10 records in packs of 4, 4 and 2.
func put(t *testing.T, s *Store) (File, []byte) {
	t.Helper()
	f := File{Chunks: 10, RecordSize: 1000, PackRecords: 4}
	f.ID = por.FileID(fmt.Appendf(nil, "%032x", rand.Uint64()))
	data := make([]byte, f.Bytes(f.Chunks))
	_, err := rand.NewChaCha8([32]byte{1}).Read(data)
	require.NoError(t, err)
	for first := uint64(0); first < f.Chunks; first += f.PackRecords {
		_, end := f.Pack(first)
		require.NoError(t, s.WritePack(t.Context(), f, first, data[f.Bytes(first):f.Bytes(end)]))
	}
	return f, data
}

// read returns the bytes of a range with zeros for its lost chunks, and those chunks.
func read(ctx context.Context, s *Store, f File, from, to uint64) (data []byte, lost []uint64, err error) {
	cursor := s.Read(f, from, to)
	defer cursor.Close()
	for buffer := make([]byte, 3*f.RecordSize+1); ; {
		run, err := cursor.Next(ctx, buffer)
		if errors.Is(err, io.EOF) {
			return data, lost, nil
		} else if err != nil {
			return nil, nil, err
		}
		if !run.Lost {
			data = append(data, buffer[:f.Bytes(run.Count)]...)
			continue
		}
		data = append(data, make([]byte, f.Bytes(run.Count))...)
		for k := range run.Count {
			lost = append(lost, run.First+k)
		}
	}
}

func TestConformance(t *testing.T) {
	t.Run("folder", func(t *testing.T) { conformance(t, open(t, filepath.Join(t.TempDir(), "new", "størage"))) })
	t.Run("gofakes3", func(t *testing.T) { conformance(t, open(t, startFakeS3(t).url)) })
	if realBucket != "" {
		t.Run("s3", func(t *testing.T) {
			// The suite replaces the store's identity, so it keeps to a prefix of its own.
			location, err := url.Parse(realBucket)
			require.NoError(t, err)
			conformance(t, open(t, location.JoinPath("conformance").String()))
		})
	}
}

func conformance(t *testing.T, s *Store) {
	ctx := t.Context()
	require.NoError(t, s.Prove(ctx))
	expect := func(t *testing.T, f File, from, to uint64, lost []uint64, present uint64) []byte {
		t.Helper()
		data, foundLost, err := read(ctx, s, f, from, to)
		require.NoError(t, err)
		require.Equal(t, lost, foundLost)
		foundPresent, err := s.Present(ctx, f)
		require.NoError(t, err)
		require.Equal(t, present, foundPresent)
		return data
	}

	t.Run("every range reads back", func(t *testing.T) {
		f, data := put(t, s)
		for from := range f.Chunks {
			for to := from + 1; to <= f.Chunks; to++ {
				require.Equal(t, data[f.Bytes(from):f.Bytes(to)], expect(t, f, from, to, nil, 10))
			}
		}
	})
	t.Run("a missing pack costs only its chunks", func(t *testing.T) {
		f, data := put(t, s)
		require.NoError(t, s.backend.remove(ctx, f.key(4)))
		clear(data[4000:8000])
		require.Equal(t, data, expect(t, f, 0, 10, []uint64{4, 5, 6, 7}, 4))
	})
	t.Run("a short pack keeps its whole records", func(t *testing.T) {
		f, data := put(t, s)
		require.NoError(t, s.backend.write(ctx, f.key(0), data[:2500]))
		require.NoError(t, s.backend.write(ctx, f.key(8), nil))
		require.Equal(t, data[:2000], expect(t, f, 0, 10, []uint64{2, 3, 8, 9}, 0)[:2000])
		expect(t, f, 3, 4, []uint64{3}, 0)
	})
	t.Run("a long pack is not present", func(t *testing.T) {
		f, data := put(t, s)
		require.NoError(t, s.backend.write(ctx, f.key(4), data[4000:8001]))
		expect(t, f, 0, 10, nil, 4)
	})
	t.Run("objects lie beside the packs", func(t *testing.T) {
		f, _ := put(t, s)
		_, err := s.Get(ctx, f.ID, "note")
		require.ErrorIs(t, err, ErrMissing)
		for _, text := range []string{"first", "first", "2nd"} {
			require.NoError(t, s.Put(ctx, f.ID, "note", []byte(text)))
			note, err := s.Get(ctx, f.ID, "note")
			require.NoError(t, err)
			require.Equal(t, text, string(note))
		}
		files, err := s.Files(ctx)
		require.NoError(t, err)
		require.True(t, files[f.ID])
		require.NoError(t, s.Delete(ctx, f.ID))
		files, err = s.Files(ctx)
		require.NoError(t, err)
		require.False(t, files[f.ID])
	})
	t.Run("a key that is gone is deleted at the first attempt", func(t *testing.T) {
		require.NoError(t, s.backend.remove(ctx, File{PackRecords: 1}.key(0)))
	})
	t.Run("a store without its identity is unavailable, and is left alone", func(t *testing.T) {
		f, data := put(t, s)
		own, err := s.get(ctx, identityKey)
		require.NoError(t, err)
		require.NoError(t, s.backend.remove(ctx, f.key(4)))
		for _, swap := range []func() error{
			func() error { return s.backend.remove(ctx, identityKey) },
			func() error { return s.put(ctx, identityKey, []byte(`{"version":1,"id":"ANOTHER"}`)) },
			func() error { return s.put(ctx, identityKey, own[1:]) },
		} {
			require.NoError(t, swap())
			_, _, readErr := read(ctx, s, f, 0, 10)
			_, presentErr := s.Present(ctx, f)
			_, getErr := s.Get(ctx, f.ID, "note")
			for _, err := range []error{
				readErr, presentErr, getErr, s.Prove(ctx), s.Delete(ctx, f.ID), s.Put(ctx, f.ID, "note", nil), s.WritePack(ctx, f, 4, data[4000:8000]),
			} {
				require.ErrorIs(t, err, ErrNotOurs)
				require.ErrorIs(t, err, ErrUnavailable)
			}
		}
		require.NoError(t, s.put(ctx, identityKey, own))
		require.NoError(t, s.Prove(ctx))
		expect(t, f, 0, 10, []uint64{4, 5, 6, 7}, 4)
	})
	t.Run("a pack is replaced whole", func(t *testing.T) {
		f, _ := put(t, s)
		fresh := bytes.Repeat([]byte{7}, 2000)
		require.NoError(t, s.WritePack(ctx, f, 8, fresh))
		require.ErrorContains(t, s.WritePack(ctx, f, 8, fresh[1:]), "not a pack")
		require.ErrorContains(t, s.WritePack(ctx, f, 2, fresh), "not a pack")
		require.Equal(t, fresh, expect(t, f, 8, 10, nil, 10))
	})
	t.Run("the largest pack", func(t *testing.T) {
		f := File{ID: por.FileID{1}, Chunks: 64, RecordSize: PackSize / 64, PackRecords: 64}
		data := bytes.Repeat([]byte("cumulus."), PackSize/8)
		require.NoError(t, s.WritePack(ctx, f, 0, data))
		require.True(t, bytes.Equal(data, expect(t, f, 0, 64, nil, 64)))
		require.NoError(t, s.Delete(ctx, f.ID))
	})
	t.Run("deleting spares other files and can be repeated", func(t *testing.T) {
		f, _ := put(t, s)
		other, data := put(t, s)
		require.NoError(t, s.Delete(ctx, f.ID))
		require.NoError(t, s.Delete(ctx, f.ID))
		expect(t, f, 7, 10, []uint64{7, 8, 9}, 0)
		require.Equal(t, data, expect(t, other, 0, 10, nil, 10))
	})
	t.Run("a canceled read is not a loss", func(t *testing.T) {
		f, _ := put(t, s)
		canceled, cancel := context.WithCancel(ctx)
		cancel()
		_, lost, err := read(canceled, s, f, 0, 10)
		require.ErrorIs(t, err, context.Canceled)
		require.Empty(t, lost)
	})
}

func TestOpenRefuses(t *testing.T) {
	file := filepath.Join(t.TempDir(), "file")
	require.NoError(t, os.WriteFile(file, nil, 0o600))
	for location, cause := range map[string]string{
		"gs://bucket":                "neither a folder nor s3://",
		"s3://key:hunter2@bucket":    "holds credentials",
		"s3://key:hunter2@bucket/%z": "does not parse",
		file:                         "not a directory",
	} {
		_, err := Open(t.Context(), location)
		require.ErrorContains(t, err, cause)
		require.NotContains(t, err.Error(), "hunter2")
	}
}
