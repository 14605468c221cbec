import { fill } from '../tour/parts.ts'
import { inbox } from './inbox.ts'

fill('#app', inbox(100))
