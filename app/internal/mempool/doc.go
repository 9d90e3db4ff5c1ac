// Package mempool keeps deadline-bound transactions from being starved by others: it reserves room for
// them in the node's mempool, and puts them first in the blocks that the node proposes.
//
// CometBFT stores and relays transactions, and refuses all alike once it is full. So the Pool admits
// ordinary ones only to a part of that room. It is emptied at each commit and refilled by CometBFT's
// recheck, so it holds just what CometBFT does, ranked on the latest state. Nothing here is consensus:
// validators accept a block in any order.
//
// # Urgent transactions
//
// A transaction is urgent if all of these hold. Otherwise it is ordinary, and may become urgent after a
// later block: the app is asked again after each, on a gas meter that is not the transaction's.
//
//   - Every message is a move that the judge would admit in the next block. One wrapped once in authz
//     counts if the grant exists. The lowest rank counts, so that nothing rides along.
//   - Its party has no copy of the move waiting. All complaints in one period of a deal are copies.
//   - The move has not been in two blocks already, as far as this node has seen since it started.
//   - It has no padding. Proofs, seeds and signatures have their exact sizes, though evidence may hold a
//     shorter proof. The rest takes at most 2 KiB, and 64 bytes a message.
//   - Its gas limit is at most three times what its moves can cost.
//   - Neither it nor an earlier one of its sender asks for more than 40% of a block.
//   - Its signer's urgent ones fill at most 25% of the room below.
//
// # Room
//
// Half of the mempool's bytes are set aside for answers to demands. The percentages here are of the other half,
// and of the whole count. By count and by bytes, ordinary transactions may fill 20% when their sender has one
// waiting, and else 40%. Moves that are not admissible yet may fill 55%, since a peer may be a block ahead,
// and ordinary ones that are rechecked 70%. All kinds together get 90%, and the rest is for urgent ones
// whose sender has nothing waiting.
//
// # Demands and answers
//
// An answer to a demand is urgent, and hundreds of times the size of a response. A server that demands
// chunks of itself can gather any number of answers and send them at once, so no order of arrival or of
// deadline would protect an honest one. What it cannot have is many answers to recent demands, because demands
// get into blocks only so fast:
//
//   - An answer is prompt if its demand is at most 20 blocks old, and else late. Prompt ones may fill 40% of
//     the mempool, and late ones 10%. One that turns late while it waits is dropped if that room is full.
//   - In any 20 blocks, demands may ask for at most 10 gas for each byte of the prompt room, which is less than
//     they pay for a byte of an answer. So all prompt answers fit. Nor may they ask for more gas than the
//     answers' lane carries in 5 blocks. This budget counts the blocks that the node has run since it started.
//   - A demand is never urgent, and no later transaction of its sender brings it into a block.
//   - A demand that waits pays nothing, so it may hold little room. It has at most 16 KiB, only other demands of its
//     sender may follow it, and it is refused while 16 that wait offer more than half its price. Its price counts
//     as zero there if it asks for over 40% of a block, follows another kind of transaction, or has a
//     timeout timestamp or a fee granter.
//   - Demands take none of the room of ordinary transactions, and are let in when that is full.
//
// # Blocks
//
// [Pool.Propose] tells how a block is filled. A transaction brings its sender's earlier ones with it, and
// is left out if it has expired or cannot pay. A gas limit that leaves less than 10,000 for the messages is
// refused. As on any SDK chain, a sender can spend its coins ahead of its own transactions, which then take
// room without paying. That can delay the lane of the lightest and the ordinary ones, but not the other lanes.
package mempool
