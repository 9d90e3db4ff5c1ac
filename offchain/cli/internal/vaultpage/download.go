package vaultpage

import (
	"cmp"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"mime"
	"net/http"
	"strconv"
	"strings"

	"github.com/cumulusnet/cumulus/internal/human"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

const downloadFolder = "download"

// tickets is the key that signs the addresses of downloads. Each is good for one path at one change, until the process ends.
type tickets [32]byte

func newTickets() (t tickets) {
	rand.Read(t[:])
	return t
}

// issue returns the address of a path at a change, or in the current tree if at is empty.
func (t tickets) issue(at, path string) string {
	claim := keyOf(at) + "." + keyOf(path)
	mac := hmac.New(sha256.New, t[:])
	mac.Write([]byte(claim))
	return "/" + downloadFolder + "/" + claim + "." + pathKeys.EncodeToString(mac.Sum(nil))
}

// open returns what a ticket is for, given the last part of its address.
func (t tickets) open(ticket string) (at, path string, valid bool) {
	atKey, rest, _ := strings.Cut(ticket, ".")
	pathKey, _, _ := strings.Cut(rest, ".")
	// A key that does not decode is not the one that issue makes.
	atBytes, _ := pathKeys.DecodeString(atKey)
	pathBytes, _ := pathKeys.DecodeString(pathKey)
	at, path = string(atBytes), string(pathBytes)
	return at, path, hmac.Equal([]byte(t.issue(at, path)), []byte("/"+downloadFolder+"/"+ticket))
}

// download streams a file. If reading fails half-way it breaks the connection, so that the browser does not keep a part as the whole.
func (p *Page) download(w http.ResponseWriter, r *http.Request, ticket string) {
	out := attachment{ResponseWriter: w}
	switch err := p.send(&out, r, ticket); {
	case err == nil:
		out.begin()
	case out.begun:
		panic(http.ErrAbortHandler)
	default:
		status, text := explain(err)
		http.Error(w, "This file cannot be downloaded. "+text, status)
	}
}

func (p *Page) send(out *attachment, r *http.Request, ticket string) error {
	at, path, valid := p.tickets.open(ticket)
	if !valid {
		return refusal{http.StatusForbidden, "Its link is wrong, or from before cumulusd last started."}
	}
	files, _, err := p.treeAt(r.Context(), at)
	if err != nil {
		return err
	}
	file, exists, err := files.Lookup(path)
	if err != nil {
		return err
	}
	if !exists || file.Kind != volume.File {
		return refusal{http.StatusNotFound, "It is no longer in the vault."}
	}
	if out.file = file; r.Method == http.MethodHead {
		return nil
	}
	return files.Read(r.Context(), file, 0, file.Size(), out)
}

// attachment sets a download's headers just before its first byte, so that an error until then can still be shown.
type attachment struct {
	http.ResponseWriter
	file  volume.Record
	begun bool
}

func (a *attachment) Write(data []byte) (int, error) {
	a.begin()
	return a.ResponseWriter.Write(data)
}

// begin gives a browser three reasons not to run the file as a page: its type, its disposition, and a sandbox.
func (a *attachment) begin() {
	if a.begun {
		return
	}
	a.begun = true
	header := a.Header()
	header.Set("Content-Type", "application/octet-stream")
	header.Set("Content-Disposition", mime.FormatMediaType("attachment", map[string]string{"filename": localName(a.file.Path)}))
	header.Set("Content-Security-Policy", "default-src 'none'; frame-ancestors 'none'; sandbox")
	header.Set("Content-Length", strconv.FormatInt(a.file.Size(), 10))
}

// localName is a file's name with nothing invisible in it, which could hide what kind of file it is.
func localName(path string) string {
	return cmp.Or(strings.ReplaceAll(human.Escape(tree.Base(path)), `\`, "_"), "file")
}
