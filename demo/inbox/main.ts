import { fill } from '../ui/parts.ts'
import { inbox } from './inbox.ts'

fill('#app', inbox(100))
