package layout

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

func TestPhraseIsReadAsPeopleTypeIt(t *testing.T) {
	phrase := testSecret.Phrase()
	var numbered string
	for i, word := range strings.Fields(phrase) {
		numbered += fmt.Sprintf("%2d. %s\r\n", i+1, word)
	}
	for _, text := range []string{
		phrase, strings.ToUpper(phrase), numbered, "\ufeff \"" + phrase + "\"\r\n",
		strings.ReplaceAll(phrase, " ", ",\u00a0\t"), strings.Replace(phrase, "cumulus", "ｃｕｍｕｌｕｓ", 1),
	} {
		got, err := ParsePhrase(text)
		require.NoError(t, err)
		require.True(t, got == testSecret)
	}
}

func TestPhraseErrorsNameTheCause(t *testing.T) {
	w := strings.Fields(testSecret.Phrase())
	join := func(words []string) string { return strings.Join(words, " ") + " " }
	for text, want := range map[string]string{
		"":                                       "starts with",
		join(w[1:]):                              "mnemonic",
		join(w[:24]):                             "this has 24",
		join(w[:4]) + "zzz " + join(w[5:]):       "word 5 ",
		join(w[:1]) + join(w[2:]) + join(w[1:2]): "checksum",
	} {
		_, err := ParsePhrase(text)
		require.ErrorContains(t, err, want)
	}
}

func TestSecretDoesNotPrint(t *testing.T) {
	require.Equal(t, strings.Repeat("(owner secret)", 3), fmt.Sprintf("%v%x%#v", testSecret, testSecret, &testSecret))
}

func TestManifest(t *testing.T) {
	require.EqualValues(t, types.MaxManifestSize, maxManifestSize)
	for nameSize, want := range map[int]int{0: 512, 255: 512, 441: 512, 442: 1024, MaxName: 1024} {
		m := Manifest{Name: strings.Repeat("\xff", nameSize), Size: 7, SHA256: [32]byte{9}}
		sealed, err := testSecret.SealManifest(testID, m)
		require.NoError(t, err)
		require.Len(t, sealed, want)
		got, err := testSecret.OpenManifest(testID, sealed)
		require.NoError(t, err)
		require.Equal(t, m, got)

		m.Size++
		other, err := testSecret.SealManifest(testID, m)
		require.NoError(t, err)
		require.NotEqual(t, sealed[1:1+nonceSize], other[1:1+nonceSize])

		_, err = GenerateSecret().OpenManifest(testID, sealed)
		require.ErrorIs(t, err, ErrWrongSecret)
		_, err = testSecret.OpenManifest(por.FileID{}, sealed)
		require.ErrorIs(t, err, ErrWrongSecret)
		sealed[0]++
		_, err = testSecret.OpenManifest(testID, sealed)
		require.ErrorContains(t, err, "version 2")
	}
	_, err := testSecret.SealManifest(testID, Manifest{Name: strings.Repeat("x", MaxName+1)})
	require.ErrorContains(t, err, "limit")
}

func FuzzPhrase(f *testing.F) {
	f.Add(testSecret.Phrase())
	f.Add(Secret{}.Phrase())
	f.Fuzz(func(t *testing.T, text string) {
		if secret, err := ParsePhrase(text); err == nil {
			require.Equal(t, Words(text), strings.Fields(secret.Phrase()))
		}
	})
}

// FuzzManifest tries its input both as a sealed manifest and as the inside of one.
func FuzzManifest(f *testing.F) {
	f.Add([]byte{})
	f.Add([]byte(strings.Repeat("\x00", 40) + "\xff\xff"))
	f.Add([]byte("\xff"))
	f.Fuzz(func(t *testing.T, input []byte) {
		_, err := testSecret.OpenManifest(por.FileID{}, input)
		require.Error(t, err)

		plain, envelope := make([]byte, manifestUnit-envelopeSize), make([]byte, 1+nonceSize)
		copy(plain, input)
		envelope[0] = version
		sealed := testSecret.aead(testID, manifestLabel).Seal(envelope, envelope[1:], plain, []byte{version})
		if m, err := testSecret.OpenManifest(testID, sealed); err == nil {
			require.True(t, m.Size >= 0 && m.Size <= MaxSize && len(m.Name) <= MaxName)
		}
	})
}
