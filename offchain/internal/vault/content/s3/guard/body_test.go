package guard

import (
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	v4 "github.com/aws/aws-sdk-go-v2/aws/signer/v4"
	"github.com/stretchr/testify/require"
)

const content, contentCRC32 = "123456789", "y/Q5Jg=="

var keys = Credentials{AccessKeyID: "CUMUTEST", SecretAccessKey: "only for this test"}

// chunked returns a request for content, and its body in three chunks. The AWS SDK makes the first signature.
func chunked(t testing.TB, kind string) (*Request, string) {
	r, err := http.NewRequest(http.MethodPut, "http://127.0.0.1/bucket/key", nil)
	require.NoError(t, err)
	signed, trailed := !strings.Contains(kind, "UNSIGNED"), strings.HasSuffix(kind, "TRAILER")
	r.Header.Set(payloadHeader, kind)
	if r.Header.Set("X-Amz-Decoded-Content-Length", "9"); trailed {
		r.Header.Set("X-Amz-Trailer", "x-amz-checksum-crc32")
	}
	now := time.Now().UTC()
	require.NoError(t, v4.NewSigner().SignHTTP(t.Context(), aws.Credentials{AccessKeyID: keys.AccessKeyID, SecretAccessKey: keys.SecretAccessKey}, r, kind, "s3", "anywhere", now))
	request, err := Authenticate(r, func(string) (string, error) { return keys.SecretAccessKey, nil })
	require.NoError(t, err)

	day := now.Format("20060102")
	key := mac(mac(mac(mac([]byte("AWS4"+keys.SecretAccessKey), day), "anywhere"), "s3"), "aws4_request")
	_, last, _ := strings.Cut(r.Header.Get("Authorization"), "Signature=")
	sign := func(algorithm, extra, data string) string {
		text := fmt.Sprintf("%s\n%s\n%s/anywhere/s3/aws4_request\n%s\n%s%x", algorithm, r.Header.Get("X-Amz-Date"), day, last, extra, sha256.Sum256([]byte(data)))
		last = fmt.Sprintf("%x", mac(key, text))
		return last
	}
	var body string
	for _, data := range []string{content[:4], content[4:], ""} {
		if body += fmt.Sprintf("%x", len(data)); signed {
			body += ";chunk-signature=" + sign("AWS4-HMAC-SHA256-PAYLOAD", emptySHA256+"\n", data)
		}
		if body += "\r\n" + data; data != "" {
			body += "\r\n"
		}
	}
	if trailer := "x-amz-checksum-crc32:" + contentCRC32; trailed {
		if body += trailer + "\r\n"; signed {
			body += "x-amz-trailer-signature:" + sign("AWS4-HMAC-SHA256-TRAILER", "", trailer+"\n") + "\r\n"
		}
	}
	return request, body + "\r\n"
}

// receive reads as the stage does: Size bytes, and not on to the end.
func receive(r *Request, encoded string) (string, error) {
	body, err := r.Open(iotest.HalfReader(strings.NewReader(encoded)), "")
	if err != nil {
		return "", err
	}
	got := make([]byte, body.Size)
	_, err = io.ReadFull(body, got)
	return string(got), err
}

var kinds = []string{"STREAMING-AWS4-HMAC-SHA256-PAYLOAD", "STREAMING-AWS4-HMAC-SHA256-PAYLOAD-TRAILER", "STREAMING-UNSIGNED-PAYLOAD-TRAILER"}

func TestNoByteOfAChunkedBodyCanChange(t *testing.T) {
	for _, kind := range kinds {
		request, body := chunked(t, kind)
		got, err := receive(request, body)
		require.NoError(t, err, kind)
		require.Equal(t, content, got)
		for i := range len(strings.TrimRight(body, "\r\n")) {
			for _, changed := range []string{body[:i], body[:i] + string(body[i]^1) + body[i+1:]} {
				_, err := receive(request, changed)
				refusal, ok := errors.AsType[*Error](err)
				require.True(t, ok && refusal.Status < 500, "%s: %q gives %v", kind, changed, err)
			}
		}
		_, err = receive(request, body+strings.Repeat("\r\n", 100))
		require.ErrorContains(t, err, "goes on after its last chunk")
	}
}

func FuzzChunks(f *testing.F) {
	request, body := chunked(f, kinds[2])
	f.Add(body)
	f.Add("7fffffffffffffff\r\n" + content)
	f.Fuzz(func(t *testing.T, body string) {
		if got, err := receive(request, body); err == nil {
			d := NewDigester("CRC32")
			_, _ = d.Write([]byte(got))
			require.Contains(t, body, d.Digest().Checksum.Value)
		}
	})
}

func checksum(algorithm Algorithm, data []byte) Checksum {
	d := NewDigester(algorithm)
	_, _ = d.Write(data)
	return d.Digest().Checksum
}

func TestCRCsJoinWithoutTheirContent(t *testing.T) {
	data := make([]byte, 100_000)
	_, _ = rand.NewChaCha8([32]byte{}).Read(data)
	// Each is the value that catalogues of CRCs list for these nine digits.
	for algorithm, check := range map[Algorithm]string{"CRC32": contentCRC32, "CRC32C": "4waSgw==", "CRC64NVME": "rosUhgp5mIg="} {
		require.Equal(t, check, checksum(algorithm, []byte(content)).Value)
		for _, size := range []int{0, 777, 65536, 99_999} {
			runs := []PartChecksum{{checksum(algorithm, nil).Value, 0}}
			for part := range slices.Chunk(data, cmp.Or(size, len(data))) {
				runs = append(runs, PartChecksum{checksum(algorithm, part).Value, int64(len(part))})
			}
			joined, err := algorithm.FullObject(runs)
			require.NoError(t, err)
			require.Equal(t, checksum(algorithm, data), joined)
		}
	}
}
