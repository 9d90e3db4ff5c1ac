// Package fq is arithmetic in the 512-bit field of the Type A curve's
// coordinates. An Element is in Montgomery form, and always reduced.
package fq
