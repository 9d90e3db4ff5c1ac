// Package localfs copies local files and folders into a vault (Put), and out of it (Get).
//
// Put walks the source twice: once to price the write, and once to do it. It stores a file as it
// was at one moment, or else leaves it out. It reads a file only if its size, time, ctime or inode
// has changed. The home remembers the last two.
//
// Get writes each file under a temporary name, syncs it, and only then gives it its real name. So
// a file under its real name is always whole, even after a power cut. Get leaves a marker file in a
// folder until the folder is complete, and a later Get of the same folder resumes there.
//
// Both reach each file through an open handle of its folder. That keeps them from following a
// symbolic link, and makes a deep file as cheap as a shallow one.
package localfs
