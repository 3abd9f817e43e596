import { Connection, createApp, Field, Gateway, Message, Model, OnConnect, OnDisconnect, OnMessage, Param } from 'tenonjs';

@Model()
class Remark {
  @Field.string({ maxLength: 500 }) text!: string;
}

@Gateway('/rooms/:room')
class ChatGateway {
  readonly #rooms = new Map<Connection, string>();

  @OnConnect()
  join(connection: Connection, @Param('room') room: string): object {
    this.#rooms.set(connection, room);
    return { joined: room };
  }

  @OnMessage()
  say(@Message() remark: Remark, @Param('room') room: string): void {
    for (const [connection, own] of this.#rooms) if (own === room) connection.send(remark);
  }

  @OnDisconnect()
  leave(connection: Connection): void {
    this.#rooms.delete(connection);
  }
}

await createApp({ components: [ChatGateway] });

process.exit(0);
export {};
