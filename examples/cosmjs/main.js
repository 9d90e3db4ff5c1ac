// Reads a deal and deposits a bond, with CosmJS.

import { readFile } from 'node:fs/promises';
import { parseArgs } from 'node:util';

import { Secp256k1HdWallet } from '@cosmjs/amino';
import { DirectSecp256k1HdWallet } from '@cosmjs/proto-signing';
import { assertIsDeliverTxSuccess, GasPrice, SigningStargateClient } from '@cosmjs/stargate';
import { Comet38Client } from '@cosmjs/tendermint-rpc';

import { loadAudit } from './audit.js';

const USAGE = 'usage: node main.js --mnemonic FILE [--rpc URL] [--sign direct|amino] [--amount UNITS] [--gas-price PRICE] [--deal ID]';

const WALLETS = new Map([['direct', DirectSecp256k1HdWallet], ['amino', Secp256k1HdWallet]]);

async function main() {
  const { values: flags } = parseArgs({
    options: {
      mnemonic: { type: 'string' },
      rpc: { type: 'string', default: 'http://127.0.0.1:26657' },
      sign: { type: 'string', default: 'direct' },
      amount: { type: 'string', default: '1000' },
      'gas-price': { type: 'string', default: '0.001ucml' },
      deal: { type: 'string' },
    },
  });
  if (!flags.mnemonic || !WALLETS.has(flags.sign)) throw new Error(USAGE);

  const words = (await readFile(flags.mnemonic, 'utf8')).trim().toLowerCase().split(/\s+/);
  const wallet = await WALLETS.get(flags.sign).fromMnemonic(words.join(' '), { prefix: 'cumulus' });
  const [{ address }] = await wallet.getAccounts();

  // CometBFT 0.40 speaks the RPC of 0.38, but CosmJS does not know its version number.
  const comet = await Comet38Client.connect(flags.rpc.replace(/^tcp:/, 'http:'));
  const audit = await loadAudit(comet);
  const client = SigningStargateClient.createWithSigner(comet, wallet, {
    ...audit.options,
    gasPrice: GasPrice.fromString(flags['gas-price']),
    broadcastPollIntervalMs: 500,
  });

  // Read first, so that a wrong id costs nothing.
  const { deal } = flags.deal ? await audit.query('Deal', { id: flags.deal }) : {};
  const { params } = await audit.query('Params');
  const deposit = {
    typeUrl: '/cumulus.audit.v1.MsgDeposit',
    value: { provider: address, amount: { denom: params.denom, amount: flags.amount } },
  };
  const result = await client.signAndBroadcast(address, [deposit], 'auto');
  assertIsDeliverTxSuccess(result);

  const { provider } = await audit.query('Provider', { address });
  console.log(JSON.stringify({ tx: result.transactionHash, provider, deal }, null, 2));
}

main().catch((error) => {
  console.error(error.cause ? `${error.message}: ${error.cause.message}` : error.message);
  process.exitCode = 1;
});
